"""Notes each package that a test looks for in vain, in its own process or in one that it starts."""

import os
import sys


class LastFinder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if path is None and (test := os.environ.get("PYTEST_CURRENT_TEST")):
            with open(_NOTES, "a", encoding="utf-8", errors="backslashreplace") as notes:
                notes.write(f"{name}\t{test.rpartition(' (')[0]}\n")


if _NOTES := os.environ.get("IPGFAST_NOTES"):
    sys.meta_path.append(LastFinder)
