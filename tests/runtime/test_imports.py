"""Ctrl-C during an import comes out as itself, after the import."""

import signal
import sys

import pytest

from ipgfast.runtime.imports import import_whole

SWALLOWS = """
import signal
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    raise ImportError("initialization failed")
"""


def test_an_interrupt_waits_for_the_end_of_the_import(tmp_path, monkeypatch):
    (tmp_path / "swallows.py").write_text(SWALLOWS)
    monkeypatch.syspath_prepend(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            import_whole("swallows")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert sys.modules.pop("swallows")


def test_a_missing_package_is_an_import_error():
    with pytest.raises(ImportError):
        import_whole("ipgfast_has_no_such_package")
