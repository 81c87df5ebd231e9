"""The rules of docs/architecture.md, on the Python and Cython files and on csrc/."""

import ast
import inspect
import re
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import ipgfast
from ipgfast.runtime.options import Options

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "ipgfast"
LAYERS = [
    "model", "proof", "_core", "documents", "runtime", "mip", "advice", "responses", "finite",
    "regret", "joint", "equilibria", "games", "io", "batch", "plot", "cli",
]  # fmt: skip
FILES = sorted(path for path in SOURCE.rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd"))
CYTHON_IMPORT = re.compile(r"^\s*(?:from (ipgfast\S*) c?import (.*)|c?import (ipgfast\S*))", re.M)


def module(path):
    return ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = set(map(module, FILES))


def imported_names(path):
    """Wherever they stand: within a function, or under TYPE_CHECKING, too."""
    text = path.read_text(encoding="utf-8")
    if path.suffix in (".pyx", ".pxd"):
        for package, names, whole in CYTHON_IMPORT.findall(text):
            yield from [whole] if whole else (f"{package}.{n.strip()}" for n in names.split(","))
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


@cache
def imports():
    graph = {name: set() for name in MODULES}
    for path in FILES:
        for name in imported_names(path):
            if name.partition(".")[0] == "ipgfast":
                name = name if name in MODULES else name.rpartition(".")[0]
                assert name in MODULES, f"{path} imports {name}"
                graph[module(path)].add(name)
    return graph


def rank(name):
    """The package's root is above every layer but the command line."""
    layer = (*name.replace("__main__", "cli").split("."), "")[1]
    return LAYERS.index(layer) if layer in LAYERS else LAYERS.index("cli") - 0.5


def test_imports_point_down_the_layers():
    assert {path.name for path in SOURCE.iterdir() if path.is_dir()} - {"__pycache__"} == {*LAYERS}
    edges = [(name, other) for name, others in imports().items() for other in others]
    assert ("ipgfast._core.regret.moves", "ipgfast._core.responses.kernel") in edges
    assert [(name, other) for name, other in edges if rank(other) > rank(name)] == []


def test_the_checker_imports_the_model_alone():
    checker = (others for name, others in imports().items() if name.startswith("ipgfast.proof"))
    assert {other.split(".")[1] for others in checker for other in others} == {"model", "proof"}


def test_imports_have_no_circle():
    assert len([*TopologicalSorter(imports()).static_order()]) == len(MODULES)


def test_the_c_headers_have_no_circle():
    graph = {
        path.relative_to(ROOT / "csrc").as_posix(): re.findall(
            r'#include "(.*)"', path.read_text("utf-8")
        )
        for path in (ROOT / "csrc").rglob("*.[ch]")
    }
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_only_the_model_reads_private_parts_of_a_game_or_a_player():
    player = ipgfast.Player([1])
    objects = ipgfast.Game([player]), player
    private = {name for own in objects for name in dir(own) if re.match(r"_[a-z]", name)}
    assert "_structure" in private
    use = re.compile(rf"(?<!self)\.({'|'.join(private)})\b")
    outside = (path for path in FILES if SOURCE / "model" not in path.parents)
    assert [path.name for path in outside if use.search(path.read_text("utf-8"))] == []


def test_no_folder_is_a_grab_bag():
    files = [*FILES, *(ROOT / "csrc").rglob("*.[ch]")]
    modules = {path.with_suffix("") for path in files if path.stem != "__init__"}
    assert max(Counter(path.parent for path in modules).values()) <= 16


def test_the_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("*.py")}
    assert {str(own) for own in folders if not (SOURCE / own).is_dir()} == {
        "campaign",
        "stress",
        "textbook",
    }


@pytest.mark.parametrize(
    ("name", "meaningless"),
    [
        ("solve", ""),
        ("solve_correlated", "well_supported"),
        ("best_pure", "well_supported"),
        ("pure_equilibria", "well_supported"),
        ("mixed_equilibria", "well_supported"),
        ("all_equilibria", "well_supported"),
        ("best_mixed", "well_supported"),
        ("verify", "max_iterations seed callback progress"),
        ("social_optimum", "eps max_iterations seed callback well_supported"),
    ],
)
def test_entry_points_take_the_same_options(name, meaningless):
    parameters = inspect.signature(getattr(ipgfast, name)).parameters
    shared = {own: parameters[own].default for own in Options._fields if own in parameters}
    assert shared == {
        k: v for k, v in Options._field_defaults.items() if k not in meaningless.split()
    }
