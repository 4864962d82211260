"""Each row's debtor and creditor."""

import re
from collections.abc import Mapping, Sequence
from typing import cast

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats import spellings
from commonday.formats.identities import Identified, Identities, Party
from commonday.formats.limits import MAX_ID, Fault
from commonday.formats.parties import (
    all_canonical,
    canonical_firm,
    is_placeholder,
    is_vat_number,
    read_name,
)
from commonday.formats.tables import headers
from commonday.formats.tables.columns import Columns, each
from commonday.formats.tables.headers import PartyColumn
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted
from commonday.kernel.words import word

_LIKE_A_CODE = re.compile(r"[0-9][0-9.-]*|([A-Za-z]{1,4} )?\S*[0-9]{3}\S*")
_NOBODY = Party("", "")


class Parties(Struct):
    debtors: list[str]
    creditors: list[str]
    sellers: list[str]
    """Who issued each invoice. It is the creditor, unless that is a factor."""
    as_written: tuple[list[str], list[str], list[str]] | None = None
    """The same three by their first filled column alone, if that ever differs."""
    group_members: frozenset[int] = frozenset()
    """The rows whose seller is not the first of its VAT group."""


def read(columns: Columns, given: Mapping[str, str | None], identities: Identities) -> Parties:
    if plain := _plain(columns):
        debtors, creditors = identities.of_plain_ids(plain)
        return Parties(debtors, creditors, creditors)
    sides = [_side(columns, field, given[field]) for field in headers.PARTIES]
    for n, source in enumerate(columns.table.sources):
        for side, legal_id in zip(sides, source.legal_ids, strict=True):
            if legal_id and (party := side[n]).called and is_vat_number(party.id):
                side[n] = replace(party, name=party.called, legal_id=legal_id[:MAX_ID])
    if identities.directory.codes_per_sender:
        sides = _in_their_books(sides[0], sides[1], identities)
    issuers = _side(columns, "issued_by", None) if "issued_by" in columns.fields else sides[1]
    sides.append([own if own.id else other for own, other in zip(issuers, sides[1], strict=True)])
    known = identities.identify([party for side in sides for party in side if party.id])
    for n, parties in enumerate(zip(sides[0], sides[1], strict=True)):
        for party in parties:
            if not party.id and party.written:
                message = _(
                    "{written} stands for no one firm. Give the firm's own id.",
                    written=quoted(party.written),
                )
                doubt = HoldReason(Topic.PLACEHOLDER, party.written, sure=True)
                columns.deny(n, "bad_party", message, doubt)
            elif party.id and (like := known[party].like):
                columns.doubts[n].append(HoldReason(Topic.IDENTITY, known[party].firm, like=like))
    for role in (0, 1) if columns.table.sources else (1,):  # a table's debtors aren't paid
        named = (p for n, p in enumerate(sides[role]) if p.called and n not in columns.refused)
        identities.stated_names[role].update((known[party].firm, party.called) for party in named)
    _question_tax_numbers(columns, sides, known, identities)
    firms = [[known[party].firm if party.id else "" for party in side] for side in sides]
    written = [identities.unaliased([party.written for party in side]) for side in sides]
    earlier = None if written == firms else (written[0], written[1], written[2])
    members = (n for n, seller in enumerate(sides[2]) if seller.legal_id and known[seller].like)
    return Parties(firms[0], firms[1], firms[2], earlier, frozenset(members))


def _question_tax_numbers(
    columns: Columns,
    sides: list[list[Party]],
    known: Mapping[Party, Identified],
    identities: Identities,
) -> None:
    """A bare `VAT number` beside a name may show that the ledger has the firm by that number."""
    listed = [n for n, field in enumerate(headers.PARTIES) if field in columns.fields]
    header = columns.table.header
    taxed = [n for n in columns.unused() if headers.party_column(header[n]) is PartyColumn.TAX]
    if len(listed) != 1 or not taxed:
        return
    numbers = each(columns.table.columns[taxed[0]], lambda c: canonical_firm(str(c or "")[:MAX_ID]))
    firms = identities.with_tax_numbers(set(numbers))
    for n, number in enumerate(numbers) if firms else ():
        both = [known[side[n]].firm for side in sides[:2] if side[n].id]
        if len(both) == 2 and (like := firms.get(number)) and like not in both:
            columns.doubts[n].append(HoldReason(Topic.IDENTITY, both[listed[0]], like=like))


def _plain(columns: Columns) -> list[Sequence[str]] | None:
    """The two columns, if every cell is a firm's id as it stands."""
    titles = [columns.title(field) for field in headers.PARTIES]
    if titles != list(headers.PARTIES) or "issued_by" in columns.fields:
        return None
    sides = [columns.cells(field) for field in headers.PARTIES]
    firms = {*sides[0], *sides[1]}
    if not all_canonical(firms):
        return None
    ids = cast(set[str], firms)
    named = any(headers.name_column(columns.table.header, columns.fields, f) for f in titles)
    if not columns.plain and (named or any(map(is_placeholder, ids))):
        return None
    return cast(list[Sequence[str]], sides)


def _side(columns: Columns, field: str, given: str | None) -> list[Party]:
    header, at = columns.table.header, columns.fields.get(field, [])
    kinds = [headers.party_column(header[n]) for n in at]
    if not (columns.plain or all(party in columns.fields for party in headers.PARTIES)):
        kinds = [kind or PartyColumn.ANY for kind in kinds]  # one firm's own `Debtor` column
    naming = headers.name_column(header, columns.fields, field)
    cells = [columns.table.columns[n] for n in [*at, *naming]] or [columns.cells(field)]
    missing = Fault(
        _(
            "is missing. Fill it in, or give one for the whole file with {field}=.", field=field
        ).plainly("is missing. Fill it in, or name one for the whole file below.")
    )

    def read(row: tuple[object, ...]) -> Party | Fault:
        written = ""
        for cell, kind in zip(row, kinds, strict=False):
            if isinstance(text := read_name(cell), Fault):
                return text
            written = written or (text and canonical_firm(text))
            own_ids = kind is PartyColumn.PLAIN and (columns.plain or text == "0")
            if text and (own_ids or not is_placeholder(text)):
                name = read_name(row[-1]) if naming and not columns.plain else ""
                return _party(canonical_firm(text), written, kind, name)
        if written or field == "issued_by":
            return Party("", written if field != "issued_by" else "")
        if isinstance(text := read_name(given) or missing, Fault):
            return text
        return Party(canonical_firm(text), canonical_firm(text))

    rows = list(zip(*cells, strict=True))
    return columns.read(rows, read, "bad_party", _("The {field}", field=word(field)), _NOBODY)


def _party(firm: str, written: str, kind: PartyColumn, name: str | Fault) -> Party:
    unique = spellings.is_unique(firm)
    coded = kind is PartyColumn.CODE or (kind is PartyColumn.ANY and _LIKE_A_CODE.fullmatch(firm))
    called = "" if isinstance(name, Fault) or is_placeholder(name) else name
    called = "" if canonical_firm(called) == firm else called
    return Party(
        firm,
        written,
        "" if unique else called,
        tax=kind is PartyColumn.TAX,
        code=bool(coded) and not (unique or is_vat_number(firm)) and ":" not in firm,
        guessed=kind is not PartyColumn.CODE,
        plain=kind is PartyColumn.PLAIN,
        called=called,
    )


def _in_their_books(
    debtors: list[Party], creditors: list[Party], identities: Identities
) -> list[list[Party]]:
    """A customer's code is its creditor's, and a supplier's its debtor's."""
    guessed = {p.id for p in (*debtors, *creditors) if p.code and p.guessed and not p.id.isdigit()}
    firms = {
        identities.own_firm,
        *(identities.directory.enrolled(list(guessed)) if guessed else ()),
    }
    debtors, creditors = (
        [
            replace(party, code=False) if party.code and party.id in firms else party
            for party in side
        ]
        for side in (debtors, creditors)
    )
    known = identities.identify([p for p in (*debtors, *creditors) if p.id and not p.code])
    return [
        [
            replace(party, books=known[other].firm) if party.code and other in known else party
            for party, other in zip(side, others, strict=True)
        ]
        for side, others in ((debtors, creditors), (creditors, debtors))
    ]
