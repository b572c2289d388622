import bz2
import codecs
import gzip
import os

import pytest

from pyprobsparql.errors import DataError
from pyprobsparql.textfiles import decode, read_text, replacing

TEXT = 'SELECT *\n{ ?s ?p """Größe 📏\nzwei""" }\n'


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "q.rq").write_bytes(content)
        return tmp_path / "q.rq"

    return save


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_way_to_save_unicode_gives_the_same_text(saved, encoding, mark, line_end, pack):
    assert read_text(saved(pack((mark + TEXT.replace("\n", line_end)).encode(encoding)))) == TEXT


def test_a_carriage_return_that_is_not_the_line_end_is_kept(saved):
    text = 'ASK {\n?s ?p """a\r\nb\rc""" }\n'
    assert read_text(saved(text.encode())) == text


def test_characters_and_line_ends_may_straddle_chunks():
    content = TEXT.replace("\n", "\r\n").encode()
    chunks = [content[:10], *(bytes([byte]) for byte in content[10:])]
    assert "".join(decode(iter(chunks), "q")) == TEXT


def test_an_empty_file_is_empty_text(saved):
    assert read_text(saved(b"")) == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\nb\nGröße".encode("cp1252"), "q.rq, line 3: byte 0xF6 is not UTF-8: save .* UTF-8"),
        (b"#\n" * 300_000 + b"\xe9 ", "line 300001: byte 0xE9"),
        ("é".encode()[:1], "line 1: byte 0xC3"),
        (codecs.BOM_UTF16_LE + b"a\0\n\0b", "line 2: byte 0x62 is not UTF-16"),
        (gzip.compress(TEXT.encode())[:-9], "damaged or cut short"),
        (bz2.compress(b"ASK {}"), "only gzip is read"),
    ],
    ids=["code page", "far in", "cut UTF-8", "cut UTF-16", "cut gzip", "bzip2"],
)
def test_what_cannot_be_read_for_certain_is_refused(saved, content, message):
    with pytest.raises(DataError, match=message):
        read_text(saved(content))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(DataError, match=r"gone\.rq: no such file"):
        read_text(tmp_path / "gone.rq")
    with pytest.raises(DataError, match="a folder, not a file"):
        read_text(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot sync a folder")
def test_a_file_is_synced_before_its_rename_and_its_folder_after(tmp_path, monkeypatch):
    path = tmp_path / "out.nq"
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda descriptor: synced.append((os.fstat(descriptor).st_ino, path.exists()))
    )
    with replacing(path) as file:
        file.write(b"whole")
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]
