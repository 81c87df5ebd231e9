"""Time and memory of reading each format, at a usual size and at ten times that."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import ipgfast
from ipgfast import games
from tests.io.fuzz import peak_memory
from tests.io.samples import npy_arrays, npy_bytes

pytestmark = pytest.mark.suite("io")


def knapsack_json(path, items):
    games.random_knapsack(3, items).write(path)
    return ipgfast.read


def bimatrix_json(path, entries):
    side = int(entries**0.5)
    games.bimatrix(*np.random.default_rng(0).random((2, side, side))).write(path)
    return ipgfast.read


def lot_sizing_json(path, periods):
    games.random_lot_sizing(3, periods).write(path)
    return ipgfast.read


def result_json(path, items):
    sample = tuple(np.random.default_rng(0).integers(0, 2, (2, 300, items)).astype(float))
    strategies = tuple(ipgfast.MixedStrategy(rows[:100], np.full(100, 0.01)) for rows in sample)
    result = ipgfast.solve(games.random_knapsack(2, 10))
    replace(result, sample=sample, strategies=strategies).write(path)
    return ipgfast.read_result


def knapsack_text(path, items):
    table = np.random.default_rng(0).integers(1, 101, (items, 13))
    table[:, 0] = np.arange(items)
    np.savetxt(path, table, "%d", header=f"3 {items}\n500 500 500", comments="")
    return ipgfast.read


def knapsack_npy(path, items):
    path.write_bytes(npy_bytes(npy_arrays(games.random_knapsack(2, items))))
    return ipgfast.read


def graph(header, delimiter, path, arcs):
    """A quarter of all arcs, as in PrefLib's pools. Cycles of two keep the reader in view."""
    pairs = int((4 * arcs) ** 0.5)
    chosen = np.sort(np.random.default_rng(0).choice(pairs**2, arcs, replace=False))
    table = np.column_stack([*np.divmod(chosen, pairs), np.zeros(arcs)]) + 1
    np.savetxt(path, table, "%d", delimiter, header=header.format(pairs, arcs), comments="")
    return partial(ipgfast.read, max_cycle=2)


def kidney_json(path, arcs):
    graph("{} {}", " ", path, arcs)(path).write(path)
    return ipgfast.read


def mps(path, columns):
    rows = columns // 10
    lines = ["NAME", "ROWS", " N goal", *(f" L r{r}" for r in range(rows)), "COLUMNS"]
    lines += [f" x{i} goal {-i % 97} r{i % rows} {1 + i % 13}" for i in range(columns)]
    lines += ["RHS", *(f" b r{r} 20" for r in range(rows))]
    lines += ["BOUNDS", *(f" BV b x{i}" for i in range(columns)), "ENDATA"]
    path.write_text("\n".join(lines))
    return ipgfast.Player.from_file


CASES = [
    ("JSON, 3-player knapsack", "items", 3_000, knapsack_json),
    ("JSON, dense bimatrix", "cells", 90_000, bimatrix_json),
    ("JSON, 3-firm lot-sizing", "periods", 1_000, lot_sizing_json),
    ("JSON, kidney", "arcs", 10_000, kidney_json),
    ("JSON, result with 600 strategies", "items", 3_000, result_json),
    ("knapsack text", "items", 3_000, knapsack_text),
    (".npy knapsack", "items", 100, knapsack_npy),
    ("kidney text", "arcs", 10_000, partial(graph, "{} {}", " ")),
    (".wmd", "arcs", 10_000, partial(graph, "# NUMBER ALTERNATIVES: {}", ",")),
    ("CSV", "arcs", 10_000, partial(graph, "source,target,weight", ",")),
    ("MPS", "columns", 3_000, mps),
]


def measure(reader, small, path):
    """CPU seconds, and the rise in the process's peak of memory."""
    reader(small)  # loads the reader's modules
    started, peak = time.process_time(), peak_memory()
    reader(path)
    return time.process_time() - started, peak_memory() - peak


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork and getrusage")
def test_reading(report, tmp_path):
    # Each reading gets a fresh process, whose memory the writing of the files has not touched.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["ipgfast.io.read", "pytest"])
    rows, small, path = [], tmp_path / "small", tmp_path / "data"
    for title, unit, usual, write in CASES:
        write(small, 20)
        for size in (usual, 10 * usual):
            with ProcessPoolExecutor(1, context) as pool:
                seconds, peak = pool.submit(measure, write(path, size), small, path).result()
            rows.append([title, f"{size:,} {unit}", path.stat().st_size / 1e6, seconds, peak / 1e6])
    report("Reading files", ["format", "size", "file MB", "CPU seconds", "peak MB"], rows)
