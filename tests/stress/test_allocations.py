"""A failed allocation is a MemoryError, and no way out of a kernel leaks."""

import ctypes
import gc
import itertools
import os
import pkgutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import ipgfast._core
from ipgfast.runtime.deadline import Deadline
from tests.stress.workloads import NATIVE, answer

NAMES = [*NATIVE, "highs"]


@pytest.fixture
def faults():
    """The counters of faults.c, by name. The test must leave as many blocks live as it found."""
    if "IPGFAST_FAULTS" not in os.environ:
        pytest.skip("needs the build of .ci/sanitize")
    library = ctypes.CDLL(os.environ["IPGFAST_FAULTS"])
    names = ("live", "sites", "site", "skipped")
    counters = {name: ctypes.c_long.in_dll(library, f"faults_{name}") for name in names}
    gc.collect()
    live = counters["live"].value
    yield counters
    counters["site"].value = 0
    gc.collect()
    assert counters["live"].value == live


@pytest.mark.parametrize("name", NAMES)
def test_each_allocation_may_fail(name, faults):
    expected = answer(name)
    faults["sites"].value = 0
    answer(name)
    assert faults["sites"].value > 0
    for site, skipped in itertools.product(range(faults["sites"].value), (0, 3)):
        faults["site"].value, faults["skipped"].value = site + 1, skipped
        try:
            answer(name)
        except MemoryError:
            assert faults["skipped"].value < 0
        else:
            assert faults["skipped"].value >= 0, "a failure went unreported"
    faults["site"].value = 0
    assert answer(name) == expected


@pytest.mark.parametrize("name", NATIVE)
@pytest.mark.usefixtures("faults")
def test_an_interrupt_leaks_nothing(name, monkeypatch):
    expected = answer(name)
    with monkeypatch.context() as patch:
        for calm in (0, 1, 2, 3, 5, 8, 13, 21):
            checks = itertools.count()

            def check(_, checks=checks, calm=calm):
                if next(checks) == calm:
                    raise KeyboardInterrupt

            patch.setattr(Deadline, "check", check)
            with suppress(KeyboardInterrupt):
                answer(name)
    assert answer(name) == expected


def test_the_workloads_load_every_extension():
    script = (
        "import sys; from tests.stress.workloads import *\n"
        "for name in (*NATIVE, 'highs'): answer(name)\n"
        "print(*sys.modules)"
    )
    modules = pkgutil.walk_packages(ipgfast._core.__path__, "ipgfast._core.")
    assert {module.name for module in modules} <= set(_output(script).split())


_STARVED = """
import resource
import numpy as np
import ipgfast

A, B = np.random.default_rng(0).random((2, 300, 300))
A[0] += 1  # a dominant strategy: the search is short, but its tables take megabytes
game = ipgfast.games.bimatrix(A, B)

def attempt(search):
    try:
        return ipgfast.solve(game, method="direct", search=search, threads=1).status
    except MemoryError:
        return "MemoryError"

unlimited = resource.getrlimit(resource.RLIMIT_AS)
for search in ("lemke", "pns"):
    attempt(search)
    for megabytes in (2, 6, 9, 12, 15):
        with open("/proc/self/statm") as statm:
            used = int(statm.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (megabytes << 20), unlimited[1]))
        outcome = attempt(search)
        resource.setrlimit(resource.RLIMIT_AS, unlimited)
        print(outcome, end=" ")
    print(attempt(search))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.skipif("IPGFAST_FAULTS" in os.environ, reason="the sanitizer maps terabytes")
def test_a_process_that_runs_out_of_memory_recovers(monkeypatch):
    monkeypatch.setenv("MALLOC_MMAP_THRESHOLD_", "65536")  # or freed tables would be kept for reuse
    lines = [line.split() for line in _output(_STARVED).splitlines()]
    assert len(lines) == 2
    for first, *others, last in lines:
        assert (first, last) == ("MemoryError", "equilibrium")
        assert set(others) <= {"MemoryError", "equilibrium"}


def _output(script):
    root = Path(__file__).parents[2]
    ended = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout
