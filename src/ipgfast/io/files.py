"""The one place that opens files: bounded reads and atomic writes."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from typing import TypeAlias, cast

from ipgfast.documents import limits
from ipgfast.io.containers import COMPRESSED, pack, read_unpacked
from ipgfast.model.errors import InvalidGameError

FilePath: TypeAlias = str | os.PathLike[str]

_OTHER_SUFFIXES = (".mps", ".lp", ".npy", ".wmd", ".csv", ".tsv", ".nfg", ".gam", ".efg")


class StandardInput:
    """Given to a reader in place of a path."""

    def __fspath__(self) -> str:
        return "stdin"


def as_path(path: object) -> str:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InvalidGameError(f"path must be a file's name, not {path!r:.80}")
    name = os.fsdecode(path)
    if "\0" in name:
        raise InvalidGameError(f"path {name!r:.80} contains a NUL character")
    return name


def split_name(path: FilePath) -> tuple[str, str]:
    """The file's stem and its lower-case suffix, looking through one such as ``.gz``."""
    stem, suffix = os.path.splitext(os.path.basename(as_path(path)))
    if suffix.lower() in COMPRESSED:
        stem, suffix = os.path.splitext(stem)
    return stem, suffix.lower()


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name before every complaint about its content."""
    name = as_path(path)
    try:
        yield
    except InvalidGameError as error:
        raise InvalidGameError(f"{name}: {error}") from error.__cause__


def read_bytes(path: FilePath) -> bytes:
    """The whole file, decompressed if need be."""
    if isinstance(path, StandardInput):
        if sys.stdin is None or sys.stdin.isatty():
            raise InvalidGameError("nothing is piped in")
        return read_unpacked(cast(BufferedReader, sys.stdin.buffer))
    try:
        with open(as_path(path), "rb") as file:
            limits.check_limit(os.fstat(file.fileno()).st_size, limits.MAX_BYTES, "size in bytes")
            return read_unpacked(file)
    except OSError as error:
        raise InvalidGameError(f"cannot read the file: {error.strerror}") from error


def check_json_name(path: FilePath) -> None:
    """Refuse a suffix that promises another format, as it would to a solver's ``write``."""
    suffix = split_name(path)[1]
    if suffix in _OTHER_SUFFIXES:
        other = ", or that of a game in .nfg" * (suffix in (".nfg", ".gam", ".efg"))
        raise InvalidGameError(
            f"{as_path(path)}: games and results are saved as JSON, and not as {suffix}: "
            f"end the name in .json{other}"
        )


def write_json(path: FilePath, text: str) -> None:
    check_json_name(path)
    write_text(path, text)


def write_text(path: FilePath, text: str) -> None:
    """Save a document, compressed if the name's last suffix asks for it."""
    data = text.encode("utf-8", "backslashreplace")
    write_atomically(path, pack(data, os.path.splitext(as_path(path))[1].lower()))


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure or a kill leaves the old one as it was.

    Text is written as UTF-8, with its line ends unchanged. A link is followed, and the file keeps
    its permissions. A pipe or a device is simply written to.
    """
    name = as_path(path)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        mode = os.stat(name).st_mode if os.path.exists(name) else None
        if mode is None or stat.S_ISREG(mode):
            _replace(os.path.realpath(name), data, mode)
        else:
            with open(name, "wb") as file:
                file.write(data)
    except OSError as error:
        raise InvalidGameError(f"{name}: cannot write the file: {error.strerror}") from error


def _replace(target: str, data: bytes, mode: int | None) -> None:
    draft = os.path.join(os.path.dirname(target), f".ipgfast-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if mode is not None:
                with suppress(OSError):  # some shared file systems have no permissions
                    os.chmod(draft, stat.S_IMODE(mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
