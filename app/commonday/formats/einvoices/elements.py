"""Find values in XML by their paths, whatever the namespaces."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

NOTHING = Element("")


def every(parent: Element, paths: str) -> list[Element]:
    """Alternatives are split by `|`."""
    return [
        element
        for path in filter(None, paths.split("|"))
        for element in parent.findall("/".join(f"{{*}}{step}" for step in path.split("/")))
    ]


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


def total(parent: Element, paths: str) -> Decimal:
    return sum(filter(None, (_decimal(value(e)) for e in every(parent, paths))), Decimal(0))


def _decimal(digits: str) -> Decimal | None:
    return Decimal(digits) if re.fullmatch(r"[-+]?[0-9]{0,20}\.?[0-9]{1,20}", digits) else None
