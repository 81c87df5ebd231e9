"""The options that switch pytest from the tests to the benchmarks in bench/."""

import signal
import threading
from pathlib import Path

import pytest

BENCH = Path(__file__).parent / "bench"

#: The suite that ``--benchmark`` runs when no other is named.
HEADLINE = "headline"


def pytest_addoption(parser):
    group = parser.getgroup("ipgfast benchmarks")
    group.addoption(
        "--benchmark",
        action="store_true",
        help="run benchmarks instead of tests: compiled against Python PNS, and SGM against m-SGM",
    )
    group.addoption(
        "--suite",
        action="append",
        default=[],
        metavar="NAME",
        help="with --benchmark, run this suite instead (repeatable; 'all' runs every one)",
    )


def pytest_configure(config):
    # A shell's background job starts with Ctrl-C ignored, and the tests that send it would not end.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
    config.addinivalue_line("markers", "suite(name): a benchmark, run by --benchmark --suite name")
    if not config.getoption("--benchmark"):
        if config.getoption("--suite"):
            raise pytest.UsageError("--suite needs --benchmark")
    elif config.args_source != pytest.Config.ArgsSource.ARGS:
        config.args = [str(BENCH)]


def pytest_collection_modifyitems(config, items):
    suites = {item: _suites(item) for item in items}
    known = set().union(*suites.values())
    if config.getoption("--benchmark"):
        named = set(config.getoption("--suite"))
        if unknown := named - known - {"all"}:
            choices = ", ".join(sorted({*known, "all"}))
            raise pytest.UsageError(f"unknown suite {min(unknown)!r}: choose from {choices}")
        wanted = known if "all" in named else named or {HEADLINE}
        chosen = {item for item in items if suites[item] & wanted}
    else:
        chosen = {item for item in items if not suites[item]}
    config.hook.pytest_deselected(items=[item for item in items if item not in chosen])
    items[:] = [item for item in items if item in chosen]


def _suites(item):
    """The suites that a benchmark is in, and none for a test. Unmarked ones go by their file."""
    if BENCH not in item.path.parents:
        return set()
    marked = {name for mark in item.iter_markers("suite") for name in mark.args}
    return marked or {item.path.stem.removeprefix("test_")}


@pytest.fixture
def no_compiled_search(monkeypatch):
    """Every linear player without a kernel goes to a solver, as the hardest ones do."""
    monkeypatch.setattr("ipgfast.mip.search.compiled._open", lambda *_: None)
