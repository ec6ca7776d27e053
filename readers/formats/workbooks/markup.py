"""Streaming the XML inside workbooks."""

from collections.abc import Callable, Iterator
from typing import IO
from xml.parsers import expat

Attributes = dict[str, str]
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class LocalNames(dict[str, str]):
    """Tags without their prefixes, which differ between the programs that write workbooks."""

    def __missing__(self, tag: str) -> str:
        self[tag] = tag.rpartition(":")[2]
        return self[tag]


def parser_for(
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> expat.XMLParserType:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = _refuse_entities
    return parser


def feed(
    stream: IO[bytes],
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> Iterator[None]:
    """Parse a stream into handlers, pausing after each piece so that results can be taken."""
    parser = parser_for(start, end, text)
    while piece := stream.read(2**16):
        parser.Parse(piece, False)
        yield
    parser.Parse(b"", True)
    yield


def elements(stream: IO[bytes]) -> list[tuple[str, str, Attributes]]:
    """Return each element of a small part as its parent's name, its name and its attributes."""
    found: list[tuple[str, str, Attributes]] = []
    names, path = LocalNames(), [""]

    def start(tag: str, attributes: Attributes) -> None:
        found.append((path[-1], names[tag], {names[key]: attributes[key] for key in attributes}))
        path.append(names[tag])

    def end(_: str) -> None:
        path.pop()

    for _ in feed(stream, start, end):
        pass
    return found


def _refuse_entities(*_: object) -> None:
    raise ValueError("no workbook declares entities")


def raised(text: str) -> str:
    """Write raised digits as such: the footnote mark in 120³ must not make it 1203."""
    return text.translate(_RAISED)
