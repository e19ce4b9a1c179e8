"""XML without entities or outside references, and the zip archives that hold it."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser
from xml.parsers import expat

from skmort.readers._context import Context

_CHUNK = 1 << 16
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, KeyError)


def local(name: str) -> str:
    """A name without its namespace, which is all that Strict Open XML changes."""
    return name.rpartition("}")[2]


def attribute(element: Element, name: str) -> str | None:
    return next((value for key, value in element.items() if local(key) == name), None)


def elements(file: IO[bytes], *names: str) -> Iterator[Element]:
    """The elements of these names, each as it ends. It is emptied once the next is asked for."""

    def refuse(*_: object) -> None:
        raise ValueError("its XML has a document type, which could define entities. Remove it.")

    def end_prolog(*_: object) -> None:
        prolog.StartElementHandler = None

    prolog = expat.ParserCreate()
    parser: Any = XMLPullParser()
    prolog.StartDoctypeDeclHandler, prolog.StartElementHandler = refuse, end_prolog
    endings = tuple(f"}}{name}" for name in names)
    try:
        while chunk := file.read(_CHUNK):
            if prolog.StartElementHandler is not None:
                prolog.Parse(chunk)
            parser.feed(chunk)
            for _, element in parser.read_events():
                if element.tag.endswith(endings) or element.tag in names:
                    yield element
                    element.clear()
        parser.close()
    except (ParseError, expat.ExpatError, LookupError) as error:
        raise ValueError(f"its XML is damaged ({error}). Download or save it again.") from None


def member_names(data: bytes) -> list[str]:
    """What a zip archive holds; nothing if it is none."""
    if not data.startswith(b"PK\x03\x04"):
        return []
    with _unzipping(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.namelist()


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except _ZIP_FAULTS:
        raise ValueError(
            "the workbook or archive is damaged or encrypted. Download or save it again."
        ) from None


@contextmanager
def unzipped(data: bytes, context: Context) -> Iterator[zipfile.ZipFile]:
    """An archive within the size limit. No member yields more than the size that it declares."""
    with _unzipping(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        context.count_unpacked(sum(member.file_size for member in archive.infolist()))
        yield archive
