"""Files as people save them: one rule that turns their bytes into text, for RDF and for queries.

gzip and the Unicode encodings are told by content. Any other encoding is read only where an XML
declaration names it, because a guess could garble the text without anyone noticing.
"""

import codecs
import errno
import gzip
import io
import os
import re
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from os import PathLike, fspath
from pathlib import Path
from typing import Any, BinaryIO

from pyprobsparql.errors import DataError, StoreError

_CHUNK = 1 << 18
_GZIP = b"\x1f\x8b"
_OTHER_ARCHIVES = re.compile(rb"PK\x03\x04|BZh[1-9]1AY|\xfd7zXZ\x00|\x28\xb5\x2f\xfd")
# A byte-order mark, or else the zero bytes of a first character in ASCII. UTF-32 comes first,
# since its little-endian forms begin like those of UTF-16.
_SIGNATURES = {
    "UTF-32-LE": rb"\xff\xfe\0\0|[^\0]\0\0\0",
    "UTF-32-BE": rb"\0\0\xfe\xff|\0\0\0[^\0]",
    "UTF-16-LE": rb"\xff\xfe|[^\0]\0",
    "UTF-16-BE": rb"\xfe\xff|\0[^\0]",
    "UTF-8": rb"\xef\xbb\xbf",
}
_XML_ENCODING = re.compile(r"""\A(<\?xml\s[^>]*?)\s+encoding\s*=\s*["']([\w.:-]+)["']""")


def read_text(path: str | PathLike[str]) -> str:
    """The text of a query or update file. Raises `DataError` if it cannot be read."""
    name = fspath(path)
    with open_file(path) as file:
        return "".join(decode(unpack(file, name), name))


def open_file(path: str | PathLike[str]) -> BinaryIO:
    """Open a file to read its bytes, or raise a `DataError` that says why not."""
    try:
        return Path(path).open("rb")
    except FileNotFoundError:
        reason = "no such file"
    except OSError as error:
        reason = "a folder, not a file" if Path(path).is_dir() else str(error.strerror).lower()
    except ValueError:
        reason = "not a file name"
    raise DataError(f"{fspath(path)}: {reason}")


def unpack(file: BinaryIO, name: str) -> Iterator[bytes]:
    """The content of a file in chunks, decompressed if it is gzip."""
    try:
        head = file.read(_CHUNK)
        if _OTHER_ARCHIVES.match(head):
            raise DataError(f"{name}: of compressed files only gzip is read: unpack it first")
        if head.startswith(_GZIP):
            yield from _chunks(gzip.GzipFile(fileobj=_Rewound(head, file)))
        else:
            yield head
            yield from _chunks(file)
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise DataError(f"{name}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise DataError(f"{name}: {error.strerror or error}") from None


def decode(chunks: Iterator[bytes], name: str, *, xml: bool = False) -> Iterator[str]:
    """The text of `chunks`, without a byte-order mark or an XML declaration's encoding.

    Where every line of the first chunk ends in CRLF, that is the file's line end, and is read as
    LF, so that a string of several lines has the same value whichever system saved it.
    """
    head = next(chunks, b"")
    texts = _decode(chain([head], chunks), _encoding(head, name, xml), name)
    first = next(texts).removeprefix("\ufeff")
    if xml:
        first = _XML_ENCODING.sub(r"\1", first)
    texts = chain([first], texts)
    return _with_lf(texts) if first.count("\n") == first.count("\r\n") > 0 else texts


@contextmanager
def replacing(path: str | PathLike[str], compress: bool = False) -> Iterator[Any]:
    """A binary file that takes the place of `path` once it is complete and on disk."""
    path = Path(path)
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        with draft.open("xb") as file:
            if compress or path.suffix.lower() == ".gz":
                with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file) as packed:
                    yield packed
            else:
                yield file
            file.flush()
            os.fsync(file.fileno())
        rename(draft, path)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if draft.exists():
            draft.unlink()


def rename(draft: Path, path: Path) -> None:
    """Give a finished file its name for good: a rename is on disk only once its folder is."""
    draft.replace(path)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Put a folder's entries on disk, where the system can. A failure of the disk is raised."""
    with suppress(PermissionError):  # on Windows, and for a folder that may only be written to
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):
                raise
        finally:
            os.close(descriptor)


def _encoding(head: bytes, name: str, xml: bool) -> str:
    for encoding, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return encoding
    declaration = _XML_ENCODING.match(head[:200].decode("latin-1")) if xml else None
    # A declaration of UTF-16 that is legible as ASCII has outlived a conversion to UTF-8.
    if declaration is None or declaration[2].upper().startswith("UTF"):
        return "UTF-8"
    try:
        "<".encode(declaration[2])
    except (LookupError, UnicodeError):
        raise DataError(
            f"{name}: the encoding {declaration[2]} is unknown: save the file as UTF-8"
        ) from None
    return declaration[2]


def _decode(chunks: Iterator[bytes], encoding: str, name: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        for chunk in chunks:
            text = decoder.decode(chunk)
            line += text.count("\n")
            yield text
        yield decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        line += error.object[: error.start].decode(encoding, "replace").count("\n")
        raise DataError(
            f"{name}, line {line}: byte 0x{error.object[error.start]:02X} is not {encoding}: "
            "save the file as UTF-8"
        ) from None


def _with_lf(texts: Iterator[str]) -> Iterator[str]:
    held = ""  # a CR whose LF may open the next chunk
    for text in texts:
        joined = held + text
        held = "\r" if joined.endswith("\r") else ""
        yield joined.removesuffix("\r").replace("\r\n", "\n")
    yield held


def _chunks(file: BinaryIO | gzip.GzipFile) -> Iterator[bytes]:
    return iter(partial(file.read, _CHUNK), b"")


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back. A pipe cannot seek."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def read(self, size: int = -1) -> bytes:
        return self._head.read(size) or self._rest.read(size)
