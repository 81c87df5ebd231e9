"""HiGHS's extension, imported so that Ctrl-C cannot spoil it."""

from ipgfast.runtime.imports import import_whole

import_whole("highspy")

from highspy import _core as core  # noqa: E402

__all__ = ["core"]
