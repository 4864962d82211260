"""Parse XML, and find values in it by their paths, whatever the namespaces."""

import re
from decimal import Decimal
from functools import cache
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from commonday.formats.limits import MAX_XML_BYTES, TooLargeError, UnreadableError

NOTHING = Element("")


def parsed(data: bytes) -> Element:
    if len(data) > MAX_XML_BYTES:
        raise TooLargeError("bytes of XML", MAX_XML_BYTES)
    try:
        root: Element = fromstring(data.lstrip(b" \t\r\n"), forbid_dtd=True)
    except DefusedXmlException:
        raise UnreadableError("The XML has a DTD or an entity. Remove its DOCTYPE.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise UnreadableError(f"The XML is not well formed: {error}. Export it again.") from None
    for element in root.iter():  # a bare tag is found many times faster than a wildcard
        element.tag = element.tag.rpartition("}")[2]
    return root


def every(parent: Element, paths: str) -> list[Element]:
    """Alternatives are split by `|`."""
    found = []
    for steps in _steps(paths):
        level = [parent]
        for step in steps:
            if not (level := [child for each in level for child in each.findall(step)]):
                break
        found += level
    return found


@cache
def _steps(paths: str) -> list[list[str]]:
    return [path.split("/") for path in paths.split("|") if path]


def first(parent: Element, paths: str) -> Element:
    return next(iter(every(parent, paths)), NOTHING)


def value(element: Element) -> str:
    return " ".join((element.text or "").split())


def texts(parent: Element, paths: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(value, every(parent, paths)))))


def text(parent: Element, paths: str) -> str:
    return next(iter(texts(parent, paths)), "")


def amount(parent: Element, paths: str) -> Decimal | None:
    return _decimal(text(parent, paths))


def number_in(element: Element) -> Decimal | None:
    return _decimal(value(element))


def total(parent: Element, paths: str) -> Decimal:
    return sum(filter(None, map(number_in, every(parent, paths))), Decimal(0))


def _decimal(digits: str) -> Decimal | None:
    return Decimal(digits) if re.fullmatch(r"[-+]?[0-9]{0,20}\.?[0-9]{1,20}", digits) else None
