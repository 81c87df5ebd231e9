import math

from tests.io.fuzz import fuzz


def test_damaged_files_give_only_our_errors(tmp_path):
    figures, faults = fuzz(range(400), tmp_path, time_cap=math.inf)
    assert faults == []
    assert min(figures["accepted"], figures["refused"]) > 40
