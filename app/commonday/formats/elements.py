"""Parse XML, and find values in it by their paths, whatever the namespaces."""

import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from functools import cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from commonday.formats import memory
from commonday.formats.limits import MAX_XML_BYTES, MAX_XML_ELEMENTS, TooLargeError, UnreadableError
from commonday.kernel.messages import _

_PIECE = 2**20
_ELEMENT, _ATTRIBUTE, _NAME = 190, 280, 350
"""The bytes that each takes once it is built."""
NOTHING = Element("")
_DECIMAL = re.compile(r"[-+]?[0-9]{0,20}\.?[0-9]{1,20}")


def _refuse_dtd(*_declared: object) -> None:
    """Only a DTD declares entities."""
    raise UnreadableError(_("The XML has a DTD or an entity. Remove its DOCTYPE."))


def parsed(data: bytes) -> Element:
    """A piece at a time, so that too much is refused before it is built."""
    if len(data) > MAX_XML_BYTES:
        raise TooLargeError(_("bytes of XML"), MAX_XML_BYTES)
    # Namespaces are not resolved, since a long one would be copied into each tag that has it.
    parser, builder = expat.ParserCreate(), TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.StartDoctypeDeclHandler = _refuse_dtd
    data, elements, size = data.lstrip(b" \t\r\n"), 0, 2 * memory.of_text(data)
    try:
        for start in range(0, len(data), _PIECE):
            piece = data[start : start + _PIECE]
            elements += (more := piece.count(b"<") - piece.count(b"</") - piece.count(b"<\0/"))
            if elements > MAX_XML_ELEMENTS:
                raise TooLargeError(_("XML elements"), MAX_XML_ELEMENTS)
            size += more * _ELEMENT + piece.count(b"=") * _ATTRIBUTE
            with memory.lent(size + len(parser.intern) * _NAME):
                parser.Parse(piece)
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise UnreadableError(
            _("The XML is not well formed: {error}. Export it again.", error=str(error))
        ) from None
    root, bare = builder.close(), {name: name.rpartition(":")[2] for name in parser.intern if name}
    for element in root.iter():  # a bare tag is found many times faster than a wildcard
        element.tag = bare[element.tag]
    return root


def every(parent: Element, paths: str) -> list[Element]:
    """Alternatives are split by `|`."""
    found = []
    for top, steps in _steps(paths):
        level = parent.findall(top)
        for step in steps:
            if not level:
                break
            level = level[0].findall(step) if len(level) == 1 else _children(level, step)
        found += level
    return found


def _children(parents: list[Element], tag: str) -> list[Element]:
    return [child for each in parents for child in each.findall(tag)]


def outermost(root: Element, tags: Collection[str]) -> Iterator[Element]:
    """In the order of the document, without a look inside them."""
    stack = [root]
    while stack:
        if (element := stack.pop()).tag in tags:
            yield element
        else:
            stack += reversed(element)


@cache
def _steps(paths: str) -> list[tuple[str, list[str]]]:
    return [(top, steps) for top, *steps in (path.split("/") for path in paths.split("|") if path)]


def first(parent: Element, paths: str) -> Element:
    return found[0] if (found := every(parent, paths)) else NOTHING


def value(element: Element) -> str:
    return " ".join((element.text or "").split())


def texts(parent: Element, paths: str) -> list[str]:
    found = every(parent, paths)
    if len(found) == 1:
        return [one] if (one := value(found[0])) else []
    return list(dict.fromkeys(filter(None, map(value, found)))) if found else []


def text(parent: Element, paths: str) -> str:
    for top, steps in _steps(paths):
        # Most paths are absent or have their value in the first place, which is quick to see.
        if (element := parent.find(top)) is None:
            continue
        for step in steps:
            if (element := element.find(step)) is None:
                break
        else:
            if found := value(element):
                return found
        return next(filter(None, map(value, every(parent, paths))), "")
    return ""


def amount(parent: Element, paths: str) -> Decimal | None:
    return _decimal(text(parent, paths))


def number_in(element: Element) -> Decimal | None:
    return _decimal(value(element))


def total(parent: Element, paths: str) -> Decimal:
    return sum(filter(None, map(number_in, every(parent, paths))), Decimal(0))


def _decimal(digits: str) -> Decimal | None:
    return Decimal(digits) if _DECIMAL.fullmatch(digits) else None
