"""The code in the README and the docs runs, and prints what they say it prints."""

import re
from pathlib import Path

import pytest

import ipgfast

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXTRAS = {"gurobipy", "matplotlib", "networkx", "numba", "pandas", "pyomo", "dask", "distributed"}
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(text(p))], ids=lambda p: p.name
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "__main__"}
    for code, printed in EXAMPLE.findall(text(page)):
        try:
            exec(compile(code, page.name, "exec"), namespace)
        except ImportError as error:
            if (error.name or "").partition(".")[0] not in EXTRAS:
                raise
            pytest.skip(f"the rest of the page needs {error.name}")
        output = capsys.readouterr().out
        assert not printed or output == printed


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_api_page_lists_every_public_name():
    names = [*ipgfast.__all__, *(f"games.{name}" for name in ipgfast.games.__all__)]
    page = text(ROOT / "docs" / "api.md")
    assert [name for name in names if f"`{name}`" not in page] == ["games"]
