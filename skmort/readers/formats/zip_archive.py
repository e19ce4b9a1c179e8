"""Zip archives, whose members are treated as the sheets of a workbook."""

from pathlib import PurePosixPath

from skmort.readers import formats
from skmort.readers._context import Context
from skmort.readers.formats._xml import member_names, unzipped
from skmort.readers.grid._block import Block
from skmort.readers.grid._sheet import Sheet

_DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".json", ".png", ".jpg")


def recognises(data: bytes) -> bool:
    """Workbooks are archives too, but their modules' names come earlier."""
    return bool(member_names(data))


def read(data: bytes, name: str, context: Context) -> list[Sheet | Block]:
    found = []
    with unzipped(data, context) as archive:
        members = {m.filename: m for m in archive.infolist() if _may_hold_data(m.filename)}
        names = [PurePosixPath(path).name for path in members]
        if len(set(names)) < len(names):
            names = [*members]
        for member_name, member in zip(names, members.values(), strict=True):
            if context.sheet in names and context.sheet != member_name:
                continue
            try:
                found += formats.opened(archive.read(member), member_name, context.unpacking())
            except ValueError as error:
                raise ValueError(f"in {member_name}, {error}") from None
    return found


def _may_hold_data(name: str) -> bool:
    path = PurePosixPath(name.lower())
    is_hidden = any(part.startswith((".", "__macosx")) for part in path.parts)
    is_about_the_data = "metadata" in path.name or path.name.startswith(("readme", "licen"))
    return not (name.endswith("/") or is_hidden or is_about_the_data or path.suffix in _DOCUMENTS)
