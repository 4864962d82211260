"""Templates in a reader's language, with firms and invoices under the names that people know."""

from collections import Counter
from collections.abc import Callable, Collection
from datetime import datetime
from functools import cache

from jinja2 import Environment, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from commonday.console import wording
from commonday.formats.languages import LANGUAGES, Language
from commonday.formats.reports.pages import environment
from commonday.kernel.access import May
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import numbers
from commonday.service.firms.labels import Labels

FindLabels = Callable[[Collection[str], Collection[str]], Labels]


def _labelled(cells: Markup, names: list[str]) -> Markup:
    """Give each cell its column's name. The cells are escaped already, so only ours match."""
    start, *rest = cells.split("<td")
    tags = (Markup('<td data-label="{}"').format(name) for name in names)
    return start + Markup().join(tag + cell for tag, cell in zip(tags, rest, strict=True))


@cache
def _pages(speech: Language) -> Environment:
    pages = environment("commonday.console", speech)

    @pass_context
    def moment(context: Context, when: datetime | str) -> str:
        ledger = context.get("ledger")
        return speech.moment(when, ledger.timezone if ledger else "UTC")

    pages.filters |= {"labelled": _labelled, "iso": iso, "moment": moment}
    pages.globals |= {"words": wording, "May": May, "LANGUAGES": LANGUAGES}
    return pages


def render(
    template: str, speech: Language, find: FindLabels | None, reader: str | None, **context: object
) -> str:
    """A first pass notes the ids that the page names, so that all are looked up at once."""
    page, firms, uids = _pages(speech).get_template(f"{template}.html"), set[str](), set[str]()
    labels, shared = Labels({}, {}), Counter[str]()

    def name(firm: str) -> str:
        firms.add(firm)
        found = labels.firms.get(firm, firm.removesuffix(f"@{reader}") if reader else firm)
        return f"{found} ({firm})" if shared[found] > 1 and found != firm else found

    def number(uid: str) -> str:
        uids.add(uid)
        return speech.say(labels.invoices.get(uid) or numbers.in_uid(uid))

    html = page.render(context, name_of=name, number_of=number)
    if not (find and (firms or uids)):
        return html
    labels = find(firms, uids)
    shared = Counter(labels.firms.get(firm, firm) for firm in firms)
    return page.render(context, name_of=name, number_of=number)
