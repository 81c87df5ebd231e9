"""The published games beside the checkout. Tests that use them skip when they are absent."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"the published data is absent: {relative}")
    return path


def instances(name):
    lines = shared_file(f"instances/{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]
