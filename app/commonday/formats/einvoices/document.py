"""An e-invoice of any syntax, and the rows that it comes to: one for each instalment."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from xml.etree.ElementTree import Element

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.elements import every, number_in, value
from commonday.formats.tables.kinds import Kind, read_kind
from commonday.formats.tables.table import Source, Table, check_size
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import Day
from commonday.kernel.messages import _
from commonday.kernel.money import MAX_CENTS
from commonday.kernel.refusals import quoted
from commonday.kernel.terms import SplitPayment

_ROUNDING = Decimal("0.02")
_CENT, _WIDE = Decimal("0.01"), Context(prec=60)


class Party(Struct, frozen=True):
    vat: str = ""
    registered: tuple[tuple[str, str], ...] = ()
    """Each id with its scheme, which may be empty."""
    name: str = ""
    country: str = ""
    legal_id: str = ""
    """What tells it from the other members of a VAT group."""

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
    reference: str = ""
    discounts: tuple[tuple[Day, Decimal], ...] = ()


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
    split_payment: SplitPayment | None = None
    doubts: tuple[HoldReason, ...] = ()
    unreadable: str = ""
    """Which of its sums is no number."""


_PARTY = ("vat", "id", "name")
_HEADER = [
    "number",
    *(f"{party} {part}" for party in ("debtor", "creditor") for part in _PARTY),
    *("issued_by", "amount_due", "currency", "issue_date", "due_date", "terms", "type"),
    *("corrects", "payment_method", "status"),
]


def unless_equal(
    stated: Decimal | None, worked_out: Decimal | None, what: str
) -> tuple[HoldReason, ...]:
    """A doubt, if the document has both figures and they differ by more than their rounding."""
    if stated is None or worked_out is None or abs(stated - worked_out) <= _ROUNDING:
        return ()
    return _differs(stated, worked_out, what)


def _differs(stated: Decimal, worked_out: Decimal, what: str) -> tuple[HoldReason, ...]:
    return (HoldReason(Topic.TOTALS, f"it says {stated:f}, and {what} is {worked_out:f}"),)


def unless_any(
    stated: Decimal | None, readings: Sequence[Decimal], what: str
) -> tuple[HoldReason, ...]:
    """For a sum that sellers work out in several ways. The first is the standard's."""
    doubts = [unless_equal(stated, each, what) for each in readings]
    return doubts[0] if doubts and all(doubts) else ()


def unreadable(parent: Element, paths: str) -> str:
    """The first of these sums that is there, and would otherwise count as absent."""
    for each in every(parent, paths):
        if value(each) and number_in(each) is None:
            return _(
                "{tag} {value} is not a number as XML writes it",
                tag=each.tag,
                value=quoted(value(each)[:40]),
            )
    return ""


def to_the_cent(amount: Decimal) -> Decimal:
    return amount.quantize(_CENT, ROUND_HALF_UP, _WIDE)


def split_payment(seller: Party, vat: Decimal, gross: Decimal | None) -> SplitPayment | None:
    """For an invoice that is marked for Poland's. One with no VAT has nothing to split."""
    vat_cents, gross_cents = (int(to_the_cent(x) * 100) for x in (vat, gross or Decimal(0)))
    nip = re.sub("[ -]", "", seller.vat[:20].upper())
    if not (re.fullmatch("PL[0-9]{10}", nip) and 0 < vat_cents <= MAX_CENTS and gross_cents > 0):
        return None
    return SplitPayment(
        vat_cents=vat_cents, gross_cents=min(gross_cents, MAX_CENTS), tax_id=nip[2:]
    )


def if_a_reference(code: str) -> str:
    """Sellers also put a short code for their terms where the payment's reference belongs."""
    return code if sum(map(str.isdigit, code[:200])) >= 5 else ""


def _is_credit(document: Document) -> bool:
    return (document.payable or 0) < 0 or read_kind(document.kind) is Kind.CREDIT_NOTE


def _joined(parts: Sequence[Instalment], amount: Decimal | None) -> Instalment:
    first = min(parts, key=lambda part: (not part.due, part.due))
    references = {part.reference for part in parts}
    offers: defaultdict[Day, Decimal] = defaultdict(Decimal)
    for day, less in (offer for part in parts for offer in part.discounts):
        offers[day] += less
    return replace(
        first,
        amount=amount,
        method=next((part.method for part in parts if part.method), ""),
        reference=first.reference if len(references) == 1 else "",
        discounts=tuple(offers.items()),
    )


def _schedule(document: Document) -> tuple[list[Instalment], tuple[HoldReason, ...]]:
    """What is due when. If that doesn't add up, the whole is held under its first date."""
    parts, payable = list(document.instalments) or [Instalment()], document.payable
    whole = _joined(parts, payable)
    if not payable or _is_credit(document):
        # How a credit would be paid out doesn't matter, if it lowers an invoice.
        return [replace(whole, method="") if payable and document.names else whole], ()
    if sum(part.amount is None for part in parts) == 1 < len(parts):  # "and the rest"
        rest = payable - sum(part.amount or 0 for part in parts)
        parts = [replace(part, amount=rest) if part.amount is None else part for part in parts]
    if any(part.amount for part in parts):
        parts = [part for part in parts if part.amount != 0]
    by_date: defaultdict[tuple[str, str], list[Instalment]] = defaultdict(list)
    for part in parts:
        if part.method and not (part.due or part.terms):  # a deposit by card, say
            part = replace(part, due=document.issued)
        by_date[part.due or part.terms, part.method].append(part)
    joined = [_joined(same, _sum(same)) for same in by_date.values()]
    summed, what = _sum(parts), "the sum of its instalments"
    if len(joined) == 1:
        return [replace(joined[0], amount=payable)], unless_equal(payable, summed, what)
    dates = {when for when, _ in by_date}
    if summed == payable and "" not in dates and all((p.amount or 0) > 0 for p in joined):
        return joined, ()
    if not all(part.method for part in parts):  # the rest may well be a debt
        whole = replace(whole, method="")
    if summed and summed != payable:
        return [whole], _differs(payable, summed, what)
    return [whole], (HoldReason(Topic.TERMS, ", ".join(sorted(filter(None, dates)))[:200]),)


def _sum(parts: Sequence[Instalment]) -> Decimal | None:
    amounts = [part.amount for part in parts if part.amount is not None]
    return sum(amounts, Decimal(0)) if len(amounts) == len(parts) else None


def _why_no_amount(document: Document) -> str:
    if document.payable is None and document.unreadable:
        return _(
            "Its {unreadable}, like 1190.00. Ask the seller to send it again.",
            unreadable=document.unreadable,
        )
    if document.payable == 0:
        if prepaid := document.prepaid:
            return _(
                "It has nothing to pay, since {prepaid} is prepaid. Leave it out.",
                prepaid=f"{prepaid:f}",
            )
        return _("It has nothing to pay. Leave it out.")
    return ""


def _rows(document: Document) -> Iterator[tuple[list[object], Source]]:
    parts, doubts = _schedule(document)
    doubts = tuple(dict.fromkeys(document.doubts + doubts))
    if document.unreadable:  # the other sums were worked out without it
        others = (each for each in doubts if each.topic is not Topic.TOTALS)
        doubts = (HoldReason(Topic.TOTALS, f"its {document.unreadable}"), *others)
    if _is_credit(document):  # only a doubt about its status holds a credit note
        doubts = tuple(
            replace(each, topic=Topic.STATUS) if each.topic is Topic.TOTALS else each
            for each in doubts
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
            Source(
                total=document.payable,
                earliest=document.earliest,
                prepaid=document.prepaid,
                names=document.names,
                doubts=doubts,
                named_on=document.named_on if len(document.names) == 1 else "",
                terms=document.terms,
                payment_reference=part.reference or document.payment_reference,
                discounts=part.discounts,
                split_payment=document.split_payment,
                legal_ids=(parties[0].legal_id, parties[1].legal_id),
                why_no_amount=_why_no_amount(document),
            ),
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
