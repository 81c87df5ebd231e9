import bz2
import gzip
import io
import lzma
import os
import re
import zipfile

import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, Player
from ipgfast.documents import limits
from ipgfast.io.files import write_atomically
from tests.io import samples
from tests.io.same import numbers

READERS = dict.fromkeys(
    ["knapsack.txt", "pool.txt", "pool.wmd", "pool.csv", "v1/game.json", "v1/kidney.json"],
    ipgfast.read,
)
READERS |= dict.fromkeys(["firm.mps", "firm.lp"], lambda path: Game([Player.from_file(path)]))
READERS["owners.csv"] = lambda path: ipgfast.read(samples.DATA / "pool.txt", owners=path)

SAVED_AS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "exponents": lambda text: re.sub(r"\b1000\b", "1e3", text).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "end-of-file mark": lambda text: text.encode() + b"\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("name", READERS)
def test_every_text_format_reads_the_same_however_it_is_saved(name, tmp_path):
    source, reader = samples.DATA / name, READERS[name]
    expected = numbers(reader(source))
    for way, save in SAVED_AS.items():
        (tmp_path / source.name).write_bytes(save(source.read_text("utf-8")))
        assert numbers(reader(tmp_path / source.name)) == expected, way


@pytest.mark.parametrize(
    "name", ["knapsack.txt", "pool.txt", "pool.wmd", "pool.csv", "v1/game.json"]
)
def test_the_content_tells_the_format(name, tmp_path):
    (tmp_path / "data").write_bytes((samples.DATA / name).read_bytes())
    assert numbers(ipgfast.read(tmp_path / "data")) == numbers(ipgfast.read(samples.DATA / name))


def test_a_code_page_matters_only_in_names(tmp_path):
    graph, owners = tmp_path / "pool.txt", tmp_path / "owners.csv"
    graph.write_bytes(b"# Espa\xf1a\n" + (samples.DATA / "pool.txt").read_bytes())
    owners.write_text((samples.DATA / "owners.csv").read_text("utf-8"), "cp1252")
    assert numbers(ipgfast.read(graph)) == numbers(samples.pool())
    with pytest.raises(InvalidGameError, match=r"owners.csv: line 2: byte 0xF1 .*encoding"):
        ipgfast.read(graph, owners=owners)
    assert ipgfast.read(graph, owners=owners, encoding="cp1252").players[0].name == "España"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "empty"),
        (b"hello there\n", "line 1: no format begins with 'hello there'"),
        (b"1 2\n\x00\x01\x02 and more", "line 2: a NUL character"),
        ("2 0\n".encode("utf-16")[:-1], "not whole utf-16"),
        (gzip.compress(b"2 0\n")[:-5], "gzip data is damaged or truncated"),
        (bz2.compress(b"2 0\n")[:-5], "bzip2 data is damaged or truncated"),
        (lzma.compress(b"2 0\n")[:20] + b"?" * 40, "xz data is damaged or truncated"),
        (b"3 1\n0 1 1\n", "give its format, 'kidney' or 'knapsack'"),
    ],
    ids=range(8),
)
def test_what_is_no_game_is_refused(content, message, tmp_path):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InvalidGameError, match=message):
        ipgfast.read(tmp_path / "data")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xml"}, "unknown format 'xml'"),
        ({"encoding": "rot13"}, "unknown encoding 'rot13'"),
        ({"first_pair": 2}, "first_pair must be 0 or 1"),
        ({"owners": 2}, "owners is for kidney graphs"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InvalidGameError, match=message):
        ipgfast.read(samples.DATA / "knapsack.txt", **options)


@pytest.mark.parametrize("reader", [ipgfast.read, ipgfast.read_result, Player.from_file])
def test_a_file_that_cannot_be_read_is_our_error(reader, tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InvalidGameError, match=f"{path.name}: cannot read the file"):
            reader(path)
    with pytest.raises(InvalidGameError, match="path must be a file's name"):
        reader(0)


def zipped(name, content):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("name", ["pool.csv", "v1/game.json", "firm.lp", "owners.csv"])
def test_a_workbook_is_named(name, tmp_path):
    for content, message in [
        (zipped("xl/workbook.xml", ""), r"Excel workbook \(.xlsx\); save the sheet as CSV"),
        (zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), r"\(.ods\)"),
        (bytes.fromhex("d0cf11e0a1b11ae1") + bytes(99), r"\(.xls\)"),
        (zipped("pool.csv", "1,2"), "zip archive"),
    ]:
        (tmp_path / "data").write_bytes(content)
        with pytest.raises(InvalidGameError, match=message):
            READERS[name](tmp_path / "data")


@pytest.mark.parametrize(("suffix", "codec"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_the_suffix_of_a_compression_is_obeyed_and_looked_through(suffix, codec, tmp_path):
    path = tmp_path / f"pool.csv.{suffix}"
    path.write_bytes(codec.compress(b"1 2\n2 1\n"))
    ipgfast.read(path).write(saved := tmp_path / f"saved.json.{suffix}")
    assert b"ipgfast-game" in codec.decompress(saved.read_bytes())
    assert ipgfast.read(saved).name == "pool"


def test_the_size_limit_holds_after_decompression(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    for pack in (bytes, gzip.compress, bz2.compress, lzma.compress):
        (tmp_path / "data").write_bytes(pack(b" " * 20_000))
        with pytest.raises(InvalidGameError, match="more than the limit of 10,000"):
            ipgfast.read(tmp_path / "data")


@pytest.mark.parametrize("fault", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(fault, tmp_path, monkeypatch):
    def fail(descriptor):
        raise fault

    path = tmp_path / "game.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InvalidGameError if isinstance(fault, OSError) else KeyboardInterrupt):
        samples.knapsack().write(path)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_write_follows_a_link_and_keeps_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_atomically(link, "new\n")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"new\n", 0o600)
