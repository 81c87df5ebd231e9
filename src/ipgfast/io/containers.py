"""What a file may be wrapped in: compression, which is undone, and workbooks, which are named."""

from __future__ import annotations

import gzip
import io
import re
import zlib
from importlib import import_module
from types import ModuleType
from typing import Final

from ipgfast.documents import limits
from ipgfast.model.errors import InvalidGameError

#: By suffix: the format's name, its module, and how its data begins.
COMPRESSED: Final = {
    ".gz": ("gzip", "gzip", rb"\x1f\x8b"),
    ".bz2": ("bzip2", "bz2", rb"BZh[1-9](1AY&SY|\x17rE8P)"),
    ".xz": ("xz", "lzma", rb"\xfd7zXZ\x00"),
}
_AS_CSV = "save the sheet as CSV"
_FOREIGN = {
    rb"PK\x03\x04.*?xl/workbook": f"an Excel workbook (.xlsx); {_AS_CSV}",
    rb"PK\x03\x04.*?opendocument\.spreadsheet": f"an OpenDocument workbook (.ods); {_AS_CSV}",
    rb"\xd0\xcf\x11\xe0": f"an Excel workbook (.xls) or another Office file; {_AS_CSV}",
    rb"PK\x03\x04": "a zip archive; unpack it",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
}
_CHUNK = 2**20


def read_unpacked(file: io.BufferedIOBase) -> bytes:
    """All the content. Its first bytes tell whether it is compressed, whatever its name."""
    data = _read_bounded(file)
    for name, module, signature in COMPRESSED.values():
        if re.match(signature, data):
            codec = _codec(module)
            try:
                data = _read_bounded(codec.open(io.BytesIO(data)))
            except (OSError, EOFError, getattr(codec, "LZMAError", zlib.error)) as error:
                raise InvalidGameError(
                    f"the {name} data is damaged or truncated: {error}"
                ) from None
            break
    for signature, what in _FOREIGN.items():
        if re.match(signature, data, re.S):
            raise InvalidGameError(f"this is {what}")
    return data


def pack(data: bytes, suffix: str) -> bytes:
    if suffix == ".gz":
        return gzip.compress(data, 6, mtime=0)
    return bytes(_codec(COMPRESSED[suffix][1]).compress(data)) if suffix in COMPRESSED else data


def _codec(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InvalidGameError(f"this Python was built without its {module} module") from None


def _read_bounded(file: io.BufferedIOBase) -> bytes:
    """Pipes and compressed files do not say their size in advance."""
    data = io.BytesIO()
    while chunk := file.read(_CHUNK):
        limits.check_limit(data.tell() + len(chunk), limits.MAX_BYTES, "size in bytes")
        data.write(chunk)
    return data.getvalue()
