"""The files that a request sends, within the limit of an upload."""

from contextlib import ExitStack
from typing import BinaryIO, cast

from werkzeug.datastructures import FileStorage
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge
from werkzeug.formparser import MultiPartParser

from pyprobsparql import textfiles
from pyprobsparql.engine.dataset import Source
from pyprobsparql.server.messages import IN_MEMORY, Request, spool, too_large
from pyprobsparql.server.site import Site

_MAX_PARTS = 500  # each may be an open file


def body(site: Site, request: Request, files: ExitStack) -> BinaryIO:
    return files.enter_context(spool(request.chunks(site.policy.max_upload, "--max-upload")))


def parts(request: Request, body: BinaryIO, files: ExitStack) -> list[FileStorage]:
    parser = MultiPartParser(
        lambda *_, **__: files.enter_context(spool()),
        max_form_memory_size=IN_MEMORY,
        max_form_parts=_MAX_PARTS,
    )
    try:
        boundary = request.mimetype_params["boundary"].encode("ascii")
        fields, found = parser.parse(body, boundary, None)
    except (KeyError, ValueError):
        raise BadRequest("the multipart body is broken, or has no boundary") from None
    except RequestEntityTooLarge:
        reason = f"an upload takes up to {_MAX_PARTS} files, and each part needs a file name"
        raise RequestEntityTooLarge(reason) from None
    if fields:
        raise BadRequest(f"the part {next(iter(fields))!r} has no file name: only files are taken")
    if not found:
        raise BadRequest("the multipart body holds no file")
    return [part for _, part in found.items(multi=True)]


def measure(sources: list[Source], limit: int) -> None:
    """Refuse gzipped files that expand past the limit, which parsing would take far longer to."""
    size = 0
    for source in sources:
        for chunk in textfiles.unpack(cast(BinaryIO, source.content), source.label):
            size += len(chunk)
            if size > limit:
                raise too_large("the upload, uncompressed,", limit, "--max-upload")
