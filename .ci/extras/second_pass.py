"""A pytest plugin that leaves out of a second run the tests that new packages cannot change.

Those passed in the first run, and missed no package that is now installed. The file that
IPGFAST_NOTES names has a line for each pass, and from sitecustomize.py one for each miss.
"""

import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_PASSED = "passed!"


def pytest_addoption(parser):
    parser.addoption("--after", type=Path, metavar="NOTES", help="the notes of the first run")


def pytest_runtest_logreport(report):
    if report.when == "call" and report.passed and (path := os.environ.get("IPGFAST_NOTES")):
        with open(path, "a", encoding="utf-8") as notes:
            notes.write(f"{_PASSED}\t{report.nodeid}\n")


def pytest_collection_modifyitems(config, items):
    if (path := config.getoption("--after")) is None:
        return
    notes = [line.partition("\t")[::2] for line in path.read_text("utf-8").splitlines()]
    is_installed = cache(lambda name: name != _PASSED and find_spec(name) is not None)
    settled = {test for name, test in notes if name == _PASSED}
    settled -= {test for name, test in notes if is_installed(name)}
    config.hook.pytest_deselected(items=[item for item in items if item.nodeid in settled])
    items[:] = [item for item in items if item.nodeid not in settled]
