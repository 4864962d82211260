"""An e-invoice of any syntax, and the rows that it comes to: one for each instalment."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.tables.kinds import Kind, read_kind
from commonday.formats.tables.table import Source, Table, check_size
from commonday.kernel.hold_reasons import HoldReason, Topic


class Party(Struct, frozen=True):
    vat: str = ""
    registered: tuple[tuple[str, str], ...] = ()
    """Each id with its scheme, which may be empty."""
    name: str = ""
    country: str = ""

    @property
    def register_id(self) -> str:
        # Two registers may issue the same number, so it is kept with its register.
        for scheme, number in self.registered:
            return f"{scheme or self.country or 'reg'}:{number}"
        return ""

    def known_as(self) -> str:
        return self.vat or self.register_id or self.name

    def same_as(self, other: "Party") -> bool:
        if self.vat and other.vat:
            return self.vat == other.vat
        if self.registered and other.registered:
            return bool(set(self.registered) & set(other.registered))
        return self.name == other.name


class Instalment(Struct, frozen=True):
    due: str = ""
    terms: str = ""
    amount: Decimal | None = None
    method: str = ""
    """In words, if the seller collects it."""


class Document(Struct, frozen=True, kw_only=True):
    number: str
    kind: str
    """A code or a name, as a table's type column would have it."""
    issued: str
    currency: str
    payable: Decimal | None
    seller: Party
    buyer: Party
    payee: Party | None = None
    """If it is not the seller."""
    instalments: Sequence[Instalment] = ()
    earliest: str = ""
    prepaid: Decimal | None = None
    names: tuple[str, ...] = ()
    named_on: str = ""
    status: str = ""
    terms: str = ""
    payment_reference: str = ""
    doubts: tuple[HoldReason, ...] = ()


_PARTY = ("vat", "id", "name")
_HEADER = [
    "number",
    *(f"{party} {part}" for party in ("debtor", "creditor") for part in _PARTY),
    *("issued_by", "amount_due", "currency", "issue_date", "due_date", "terms", "type"),
    *("corrects", "payment_method", "status"),
]


def _schedule(document: Document) -> tuple[list[Instalment], tuple[HoldReason, ...]]:
    """What is due when. If that doesn't add up, the whole is held under its first date."""
    parts, payable = list(document.instalments) or [Instalment()], document.payable
    method = next((part.method for part in parts if part.method), "")
    first = min(parts, key=lambda part: (not part.due, part.due))
    whole = [replace(first, amount=payable, method=method)]
    if not payable or payable < 0 or read_kind(document.kind) is Kind.CREDIT_NOTE:
        return whole, ()
    if sum(part.amount is None for part in parts) == 1 < len(parts):  # "and the rest"
        rest = payable - sum(part.amount or 0 for part in parts)
        parts = [replace(part, amount=rest) if part.amount is None else part for part in parts]
    by_date: defaultdict[Instalment, Decimal] = defaultdict(Decimal)
    for part in parts:
        by_date[replace(part, terms="" if part.due else part.terms, amount=None)] += (
            part.amount or 0
        )
    if len(by_date) == 1:
        return whole, ()
    dates = {part.due or part.terms for part in by_date}
    if sum(by_date.values()) == payable and min(by_date.values()) > 0 and "" not in dates:
        return [replace(part, amount=amount) for part, amount in by_date.items()], ()
    return whole, (HoldReason(Topic.TERMS, ", ".join(sorted(filter(None, dates)))[:200]),)


def _rows(document: Document) -> Iterator[tuple[list[object], Source]]:
    parts, doubts = _schedule(document)
    source = Source(
        document.payable,
        document.earliest,
        document.prepaid,
        document.names,
        document.doubts + doubts,
        document.named_on if len(document.names) == 1 else "",
        document.terms,
        document.payment_reference,
    )
    parties = document.buyer, document.payee or document.seller
    for part in parts:
        yield (
            [
                document.number,
                *(cell for party in parties for cell in (party.vat, party.register_id, party.name)),
                document.seller.known_as() if document.payee else "",
                *(part.amount, document.currency, document.issued, part.due, part.terms),
                *(document.kind, ", ".join(document.names), part.method, document.status),
            ],
            source,
        )


def as_table(documents: Sequence[Document]) -> Table:
    found = [(n, *row) for n, document in enumerate(documents, 1) for row in _rows(document)]
    check_size(len(found), len(_HEADER))
    return Table(
        _HEADER,
        [[cells[at] for _, cells, _ in found] for at in range(len(_HEADER))],
        [n for n, _, _ in found],
        records=True,
        sources=[source for _, _, source in found],
    )
