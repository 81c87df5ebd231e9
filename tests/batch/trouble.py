"""Callbacks that make things go wrong in a worker, and other helpers of the batch tests."""

import os
import time
from contextlib import contextmanager
from pathlib import Path


def die_once(marker, entry):
    """End the first process that gets here, as abruptly as a crash."""
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return
    os._exit(9)


def die_with_three_players(entry):
    if len(entry.sample_sizes) == 3:
        os._exit(9)


def report_and_hang(folder, entry):
    (Path(folder) / f"{os.getpid()}.pid").touch()
    time.sleep(120)


class Awkward(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def print_and_raise(entry):
    print("chatter")
    if len(entry.sample_sizes) == 3:
        raise Awkward("this", "that")


def wait_until(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.005)
    return answer


@contextmanager
def dask_client(**options):
    """A real cluster, on loopback only."""
    import pytest  # not at the top: every worker imports this module

    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            protocol="tcp://",
            threads_per_worker=1,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client
