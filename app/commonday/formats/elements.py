"""Parse XML, and find values in it by their paths, whatever the namespaces."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cache
from xml.etree.ElementTree import Element, ParseError, fromstring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from commonday.formats.limits import MAX_XML_BYTES, TooLargeError, UnreadableError

NOTHING = Element("")
_DECIMAL = re.compile(r"[-+]?[0-9]{0,20}\.?[0-9]{1,20}")


class _RootReachedError(Exception):
    pass


class _Prolog:
    def start(self, *_: object) -> None:
        raise _RootReachedError


def parsed(data: bytes) -> Element:
    if len(data) > MAX_XML_BYTES:
        raise TooLargeError("bytes of XML", MAX_XML_BYTES)
    try:
        # Only a DTD declares entities, and it comes before the root. The wary parser is slow.
        with suppress(_RootReachedError):
            wary = XMLParser(target=_Prolog(), forbid_dtd=True)
            wary.feed(data := data.lstrip(b" \t\r\n"))
            wary.close()
        root = fromstring(data)
    except DefusedXmlException:
        raise UnreadableError("The XML has a DTD or an entity. Remove its DOCTYPE.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise UnreadableError(f"The XML is not well formed: {error}. Export it again.") from None
    bare: dict[str, str] = {}
    for element in root.iter():  # a bare tag is found many times faster than a wildcard
        tag = element.tag
        element.tag = bare.get(tag) or bare.setdefault(tag, tag.rpartition("}")[2])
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
