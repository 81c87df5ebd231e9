"""A seeded fuzzer for the file readers: ``python -m tests.io.fuzz --runs 200000 --seed 0``.

Each case damages a valid file. The reader must return or raise one of our errors, without a
warning and within the caps. What it accepts must survive being saved and read again.
"""

import argparse
import json
import random
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

import ipgfast
from ipgfast.io.formats import SHEETS
from ipgfast.io.json.game import game_from_json, game_to_json
from ipgfast.io.json.result import result_from_json, result_to_json
from tests.io import samples

#: CPU seconds and bytes for one case, which may build a pool of the largest size twice.
TIME_CAP, MEMORY_CAP = 5.0, 2**28

WORDS = [
    "", "0", "1", "-1", "2", "3", "9", "-0", "0.5", "1,5", "1.000", "1e3", "1e308", "-1e308",
    "1e999", "1e-320", "nan", "inf", "-inf", "999", "99999", "2147483648", "1" + "0" * 30,
    "9" * 5000, "x", "é", "²", "٣", '"', "#", "*", "\\", "[", "]", "{", "\0", "\n", "\r", "\t",
    ";", ",", ":", "\ufeff", "\u2028", "\x1c", "source", "target", "pair", "owner",
    "ENDATA", "RHS", "N", "End", "Bounds", "free", "[" * 3000,
    "1/0", "1/3", "}", "(", ")", "NFG", "payoff",
]  # fmt: skip
VALUES = [
    None, True, 0, 1, -1, 2, 0.5, 1e308, -1e308, 10**6, 10**9, 10**400, "", "inf", "-inf", "nan",
    "A", "010", "\ud800", [], [[]], [0], [0, 0], [None], [[1, 2], [3]], {}, {"name": "__import__"},
    {"indices": [0], "values": 1}, {"shape": [10**7, 1], "rows": [], "columns": [], "values": 1},
    {"shape": [10**9, 10**9], "rows": [], "columns": [], "values": 1},
]  # fmt: skip
ARRAYS = [
    0, -1, 2.5, 10**9, np.nan, "text", [], [1, 1, 1], [[1.0]], np.zeros((0, 3)), [1j], [None, 1],
    np.zeros(2, [("a", "i4")]), np.array(["2020"], "M8[Y]"),
]  # fmt: skip


def read_game(path, **options):
    text = game_to_json(ipgfast.read(path, **options))
    assert game_to_json(reopened(game_from_json, text)) == text


def read_result(path):
    text = result_to_json(result := ipgfast.read_result(path))
    assert str(result)
    assert result_to_json(reopened(result_from_json, text)) == text


def reopened(reader, text):
    try:
        return reader(text)
    except ipgfast.IPGError as error:
        raise AssertionError(f"what was saved does not open: {error}") from None


def read_owners(path):
    ipgfast.read(samples.DATA / "pool.txt", owners=path)


def corpus():
    """(name, content, reader) for each valid file."""
    readers = {"owners.csv": read_owners, "knapsack-copies.txt": partial(read_game, copies=True)}
    readers |= {f"{kind}.csv": partial(read_game, format=kind) for kind in SHEETS}
    readers |= dict.fromkeys([".mps", ".lp"], ipgfast.Player.from_file)
    files = [path for path in sorted(samples.DATA.rglob("*")) if path.is_file()]
    found = [
        (
            p.name,
            p.read_bytes(),
            read_result
            if "result" in p.name
            else readers.get(p.name) or readers.get(p.suffix, read_game),
        )
        for p in files
        if p.suffix
    ]
    named = "Pool\nDonor;Patient;Score\nP1;P2;1,5\nP2;P1;2\nP2;P10;1\nP10;P2;1\n"
    return [
        *found,
        ("names.csv", named.encode(), read_game),
        ("owners.txt", b"A\nA\nB\nB\nA\nB\nC\nC\n", read_owners),
        *((name, samples.npy_bytes(arrays()), read_game) for name, arrays in NPY.items()),
    ]


NPY = {
    "knapsack.npy": lambda: samples.npy_arrays(samples.knapsack()),
    "lot-sizing.npy": samples.lot_sizing_arrays,
}


def damage_bytes(rng, data):
    start = rng.randrange(len(data) + 1)
    end = start + rng.choice([0, 1, 1, 8, 64])
    return rng.choice([
        data[:start],
        data[:start] + data[end:],
        data[:start] + rng.randbytes(end - start) + data[end:],
        data[:end] + data[start:],
    ])  # fmt: skip


def damage_words(rng, data):
    parts = re.split(rb"([\w.+-]+)", data)
    parts[rng.randrange(len(parts))] = rng.choice([rng.choice(WORDS).encode(), rng.choice(parts)])
    return b"".join(parts)


def damage_lines(rng, data):
    lines = data.split(b"\n")
    i, j = rng.randrange(len(lines)), rng.randrange(len(lines))
    lines[i : i + rng.choice([0, 1, 1, 5])] = rng.choice([[], [lines[j]]])
    return b"\n".join(lines)


def damage_encoding(rng, data):
    codec = rng.choice(["utf-16", "utf-16-be", "utf-32", "utf-8-sig", "cp1252"])
    return data.decode("utf-8", "replace").encode(codec, "replace")


def damage_tree(rng, data):
    tree = json.loads(data)
    for _ in range(rng.choice([1, 1, 2])):
        places = list(_places(tree))
        parent, key = rng.choice(places)
        other, other_key = rng.choice(places)
        if rng.random() < 0.2:
            del parent[key]
        else:
            value = rng.choice(VALUES) if rng.random() < 0.8 else other[other_key]
            parent[key] = json.loads(json.dumps(value))
    return json.dumps(tree).encode()


def _places(node):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(min(len(node), 3)):
            yield node, key
            yield from _places(node[key])


def damage_arrays(rng, arrays):
    i = rng.randrange(len(arrays))
    if i < 8 and rng.random() < 0.7:
        arrays[i] = np.array(arrays[i], dtype=rng.choice([float, float, ">f8", np.longdouble]))
        value = rng.choice([0, 1, -1, 0.5, 1e308, -1e308, 1e-320, np.inf, np.nan])
        arrays[i].flat[rng.randrange(arrays[i].size)] = value
    else:
        arrays[i] = rng.choice(ARRAYS)
    return samples.npy_bytes(arrays)


def damaged(rng, name, data):
    if name.endswith(".json") and rng.random() < 0.7:
        return damage_tree(rng, data)
    if name in NPY and rng.random() < 0.5:
        return damage_arrays(rng, NPY[name]())
    ways = [damage_bytes, damage_words, damage_lines, damage_encoding]
    for way in rng.choices(ways, [3, 8, 4, 1], k=rng.choice([1, 1, 1, 2, 4])):
        data = way(rng, data)
    return data


def attempt(reader, path):
    """The outcome, the CPU time, and how far the process's peak of memory rose."""
    started, peak = time.process_time(), peak_memory()
    try:
        with warnings.catch_warnings(action="error"):
            reader(path)
        outcome = "accepted"
    except ipgfast.IPGError as error:
        outcome = "refused" if "\n" not in str(error) else f"a message of two lines: {error}"
    except Exception as error:
        outcome = f"{type(error).__name__}: {error}"
    return outcome, time.process_time() - started, peak_memory() - peak


def peak_memory():
    if sys.platform == "win32":
        return 0
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def fuzz(seeds, folder, time_cap=TIME_CAP):
    """The count of each outcome with the worst costs, and the faults. A seed is one case."""
    files, figures, faults = corpus(), Counter(), []
    for name, data, reader in files:  # so that no case pays for an import
        (folder / name).write_bytes(data)
        reader(folder / name)
    for seed in seeds:
        name, data, reader = files[seed % len(files)]
        path = folder / f"{seed}-{name}"
        path.write_bytes(damaged(random.Random(seed), name, data))
        outcome, seconds, peak = attempt(reader, path)
        if seconds > time_cap or peak > MEMORY_CAP:
            outcome = f"{seconds:.1f} s and {peak:,} bytes"
        figures["most seconds"] = max(figures["most seconds"], round(seconds, 2))
        figures["most bytes"] = max(figures["most bytes"], peak)
        if outcome in ("accepted", "refused"):
            figures[outcome] += 1
            path.unlink()
        else:
            faults.append(f"{path}: {outcome:.200}")
    return figures, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0, help="that of the first case")
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="ipgfast-fuzz-"))
    figures, faults = fuzz(range(options.seed, options.seed + options.runs), folder)
    print(*faults, f"{len(faults)} faults, kept in {folder}; {dict(figures)}", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
