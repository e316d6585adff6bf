"""An XML file as a tree with line numbers. Entities are bounded, and nothing is fetched."""

import re
import zlib
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from gpulin._curves.readers.file import File

# Tuned: limits that bound the memory and the recursion that a small file can demand.
MOST_EXPANDED = 2**24  # characters that entities may add
MOST_UNZIPPED = 2**28  # bytes of an .svgz file
_DEEPEST_ENTITY = 32

_GZIP_WINDOW = 16 + zlib.MAX_WBITS  # Derived: zlib's way to ask for the gzip format
_CONTEXT_SEPARATOR = "\f"  # Derived: expat puts it between the namespaces and an entity's name
_REFERENCE = re.compile(r"&([^&;\s#]+);")


def _text(file: File) -> str:
    from bs4.dammit import UnicodeDammit

    if isinstance(data := file.data, str):
        return data.removeprefix("\ufeff")
    try:
        if data.startswith(b"\x1f\x8b"):
            unzip = zlib.decompressobj(_GZIP_WINDOW)
            data = unzip.decompress(data, MOST_UNZIPPED)
            if not unzip.eof:
                raise ValueError(f"it is cut short, or unzips to over {MOST_UNZIPPED:,} bytes")
        if not data:
            raise ValueError("it is empty")
    except (ValueError, zlib.error) as error:
        raise ValueError(f"{file} cannot be read as XML: {error}") from error
    # Valid UTF-8 outranks the declaration, which an editor leaves as it was when it saves again.
    # ISO-2022-JP is valid UTF-8 too, and agrees with it on every file that XML allows in both.
    return UnicodeDammit(data, user_encodings=["iso2022_jp_2", "utf-8"]).unicode_markup or ""


def _check_entities(entities: dict[str, str], text: str, path: str) -> None:
    sizes: dict[str, int] = {}

    def size(value: str, depth: int) -> int:
        if depth > _DEEPEST_ENTITY:
            raise ValueError(
                f"{path} has entities that refer to themselves, or nest over {_DEEPEST_ENTITY} deep"
            )
        names = [name for name in _REFERENCE.findall(value) if name in entities]
        for name in names:
            if name not in sizes:
                sizes[name] = size(entities[name], depth + 1)
        return len(value) + sum(sizes[name] for name in names)

    if size(text, 0) - len(text) > MOST_EXPANDED:
        raise ValueError(f"{path} has entities that expand beyond {MOST_EXPANDED:,} characters")


def read_xml(file: File) -> tuple[Element, dict[Element, int]]:
    """The root, and the line on which each element starts. Names are as in ElementTree."""
    text, path = _text(file), str(file)
    body = text.lstrip()
    lines_before = text.count("\n", 0, len(text) - len(body))
    parser, builder = expat.ParserCreate(namespace_separator="}"), TreeBuilder()
    lines: dict[Element, int] = {}
    entities: dict[str, str] = {}

    def qualified(name: str) -> str:
        return "{" + name if "}" in name else name

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = builder.start(qualified(tag), {qualified(k): v for k, v in attributes.items()})
        lines[element] = lines_before + parser.CurrentLineNumber

    def declare(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is not None and not is_parameter:
            entities.setdefault(name, value)

    def refuse(context: str | None, *_: object) -> NoReturn:
        name = str(context).split(_CONTEXT_SEPARATOR)[-1]
        raise ValueError(
            f"{path}, line {lines_before + parser.CurrentLineNumber}: the entity "
            f"{name!r} is defined outside the file, and is not fetched"
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda tag: builder.end(qualified(tag))
    parser.EntityDeclHandler, parser.ExternalEntityRefHandler = declare, refuse
    parser.EndDoctypeDeclHandler = lambda: _check_entities(entities, body, path)
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        where = f"{path}, line {lines_before + error.lineno}"
        raise ValueError(f"{where}: not valid XML ({expat.ErrorString(error.code)})") from error
    return builder.close(), lines
