"""A sender's earlier choices, found again by the header that they were made for."""

from collections.abc import Callable, Sequence
from hashlib import sha256

from msgspec.structs import replace

from commonday.formats.reading import Options
from commonday.formats.tables.headers import PARTIES, folded
from commonday.kernel.hold_reasons import Layout

SUBJECT = "layout:"


def _titles(header: Sequence[object]) -> list[str]:
    """In any order, as JSON's keys may be."""
    return sorted(filter(None, (folded(str(title)) for title in header)))


def subject(layout: Layout) -> str:
    return SUBJECT + sha256("\n".join(_titles(layout.header)).encode()).hexdigest()[:16]


def recall(
    options: Options, first_rows: Callable[[Layout], Sequence[Sequence[object]]]
) -> Layout | None:
    """`first_rows` reads the top of the file as a layout would have it read."""
    for layout in reversed(options.layouts):
        if _titles(layout.header) in map(_titles, first_rows(layout)):
            return layout
    return None


def applied(options: Options, layout: Layout | None) -> Options:
    if not layout:
        return options
    return replace(
        options,
        mapping=_mapping(options, _turned(options, layout)),
        ignore=_ignored(options, layout),
        terms=layout.terms if options.terms is None else options.terms,
        usual_decimal=layout.decimal,
        usual_dates=layout.dates,
        usual_debts=layout.debts,
    )


def _given(options: Options) -> list[str]:
    return [party for party in PARTIES if getattr(options, party)]


def _turned(options: Options, layout: Layout) -> Layout:
    """A column that named the customers names the suppliers, if the sender now owes."""
    mapped = [party for party in PARTIES if party in layout.mapping]
    if len(mapped) != 1 or mapped != _given(options) or mapped[0] in layout.given:
        return layout
    other = PARTIES[mapped[0] == PARTIES[0]]
    mapping = {
        other if field in PARTIES else field: title for field, title in layout.mapping.items()
    }
    return replace(layout, mapping=mapping)


def _named_now(options: Options) -> set[str]:
    return set(map(folded, [*options.mapping.values(), *options.ignore])) - {""}


def _mapping(options: Options, layout: Layout) -> dict[str, str]:
    """A column that is given a new meaning loses its old one, and so do the other amounts."""
    amounts = {"amount", "amount_due", "amount_cents"}
    outdated = amounts if any(options.mapping.get(field) for field in amounts) else set()
    now = _named_now(options)
    kept = {f: t for f, t in layout.mapping.items() if folded(t) not in now and f not in outdated}
    return kept | dict(options.mapping)


def _ignored(options: Options, layout: Layout) -> list[str]:
    now = _named_now(options)
    return [*(title for title in layout.ignore if folded(title) not in now), *options.ignore]


def chosen(options: Options, header: list[str], earlier: Layout | None) -> Layout | None:
    """What to remember, if these options say anything new."""
    was = earlier or Layout(header=header)
    now = Layout(
        header=was.header,
        mapping=_mapping(options, was),
        ignore=_ignored(options, was),
        sheet=options.sheet or was.sheet,
        encoding=options.encoding or was.encoding,
        decimal=options.decimal or was.decimal,
        dates=options.dates or was.dates,
        debts=options.debts or was.debts,
        terms=was.terms if options.terms is None else options.terms,
        given=_given(options) if options.mapping.keys() & PARTIES else was.given,
    )
    return None if now == was else now


def described(layout: Layout) -> str:
    said = [f"map={field}:{title}" for field, title in layout.mapping.items()]
    said += [f"ignore={title}" for title in layout.ignore]
    for name in ("sheet", "encoding", "decimal", "dates", "debts", "terms"):
        said += [] if (value := getattr(layout, name)) is None else [f"{name}={value}"]
    return ", ".join(said)
