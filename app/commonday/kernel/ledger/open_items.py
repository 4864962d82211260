"""What is left of a debt, and how much of that is to be paid now.

A payment file, the list of payables, Today, the statement and the digest all ask here.
"""

from collections.abc import Container, Iterable, Sequence

from msgspec import Struct

from commonday.kernel.invoice import Day
from commonday.kernel.ledger.identity_map import IdentityMap, in_order
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount, InvoiceBalance
from commonday.kernel.ledger.postings import Document


class OpenAmounts(Struct, frozen=True, kw_only=True, gc=False):
    unpaid: int = 0
    pay: int = 0
    """What a new payment file would take."""
    in_transit: int = 0
    """What earlier files may still pay."""
    claimed: int = 0
    """What the payer has reported as paid, in a file or not. It waits for the payee."""

    @property
    def held(self) -> int:
        """All else that is not to be paid now, with any claim that no file has."""
        return self.unpaid - self.pay - self.in_transit


class OpenItem(OpenAmounts, frozen=True, kw_only=True):
    document: Document
    name: str
    debtor: str
    creditor: str
    due: Day
    disputed: bool = False
    announced: int = 0
    """The part of `held` that an announced operation is to take."""
    made: tuple[int, int]
    """Its event, and its place in that."""

    @property
    def is_invoice(self) -> bool:
        return self.document is Document.INVOICE

    @property
    def place(self) -> tuple[int, int, int]:
        return self.due, *self.made


def total(items: Sequence[OpenAmounts]) -> OpenAmounts:
    return OpenAmounts(
        unpaid=sum([item.unpaid for item in items]),
        pay=sum([item.pay for item in items]),
        in_transit=sum([item.in_transit for item in items]),
        claimed=sum([item.claimed for item in items]),
    )


def of_invoices(books: IdentityMap, invoices: Sequence[InvoiceBalance]) -> list[OpenItem]:
    """Only one that something holds needs its history read."""
    books.load(invoice.uid for invoice in invoices if invoice.held or invoice.review_held)
    return [_of_invoice(books, books.invoices.get(each.uid, each)) for each in invoices]


def is_stopped(books: IdentityMap, i: InvoiceBalance) -> bool:
    return bool(i.disputed_by) or i.debtor == i.creditor or any(f in books.blocked for f in i.pair)


def _of_invoice(books: IdentityMap, i: InvoiceBalance) -> OpenItem:
    in_transit = claimed = 0
    if isinstance(i, InvoiceAccount):
        in_transit = min(i.in_transit, i.residual)
        claimed = sum(claim.amount_cents for claim in i.correspondence.claims.values())
    pay = 0 if is_stopped(books, i) else max(0, i.available)
    return OpenItem(
        document=Document.INVOICE,
        name=i.uid,
        debtor=i.debtor,
        creditor=i.creditor,
        due=i.due,
        disputed=bool(i.disputed_by),
        announced=i.held - i.committed,
        made=(i.seq, 0),
        unpaid=i.residual,
        pay=pay,
        in_transit=in_transit,
        claimed=min(claimed, i.residual),
    )


def of_instructions(
    books: IdentityMap, ids: Iterable[str], untroubled: Container[str] = ()
) -> list[OpenItem]:
    """An invoice that is known to be neither held nor disputed can't hold the instruction that
    took it, and so need not be read."""
    books.load(ids=(ids := list(ids)))
    orders = [books.instructions[name] for name in ids]

    def is_plain(order: InstructionAccount) -> bool:
        uids = (source.uid for source in order.sources)
        return all(uid in untroubled and uid not in books.invoices for uid in uids)

    plain = {order.id for order in orders if is_plain(order) and not books.blocked}
    books.load_legs(order for order in orders if order.unpaid and order.id not in plain)
    return [of_instruction(books, order, order.id in plain) for order in orders]


def of_instruction(books: IdentityMap, i: InstructionAccount, plain: bool = False) -> OpenItem:
    withheld = i.withheld((), ()) if plain else books.withheld(i)
    return OpenItem(
        document=Document.INSTRUCTION,
        name=i.id,
        debtor=i.payer,
        creditor=i.payee,
        due=i.due,
        made=(i.seq, in_order(i.id)[1]),
        unpaid=i.unpaid,
        pay=max(0, i.unsent - withheld),
        in_transit=min(i.in_transit, i.unpaid),
        claimed=min(i.claimed, i.unpaid),
    )
