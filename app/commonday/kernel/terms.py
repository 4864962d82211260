"""What a copy of an invoice says about paying it, beyond one amount and one due date."""

from msgspec import Struct
from msgspec.structs import asdict, replace

from commonday.kernel.moments import IsoDate


class Dated(Struct, frozen=True, kw_only=True, gc=False):
    date: IsoDate
    amount_cents: int


class SplitPayment(Struct, frozen=True, kw_only=True, gc=False):
    """Poland's: the bank pays the VAT in each transfer into the seller's VAT account."""

    vat_cents: int
    gross_cents: int
    """Both of the whole invoice."""
    tax_id: str
    """The seller's NIP."""


class PaymentTerms(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """In a row, a term is None if the file has no column for it, and empty if its cell is."""

    discounts: tuple[Dated, ...] | None = None
    """What may be deducted, if the rest is paid by each date."""
    instalments: tuple[Dated, ...] | None = None
    """Of an invoice that the ledger has as one piece."""
    retention_cents: int | None = None
    retention_due: IsoDate | None = None
    blocked: bool | None = None
    assignee: str | None = None
    own_number: str | None = None
    """Its number in the buyer's books."""
    payment_reference: str | None = None
    split_payment: SplitPayment | None = None

    def over(self, earlier: "PaymentTerms") -> "PaymentTerms":
        """A row leaves the terms that it doesn't speak of as they were."""
        spoken = {name: said or None for name, said in asdict(self).items() if said is not None}
        return replace(earlier, **spoken)

    @property
    def without_holds(self) -> "PaymentTerms":
        return PaymentTerms(
            discounts=self.discounts or None,
            own_number=self.own_number or None,
            payment_reference=self.payment_reference or None,
            split_payment=self.split_payment,
        )

    @property
    def said(self) -> bool:
        return self.holds or self.without_holds != NO_TERMS

    @property
    def holds(self) -> bool:
        return bool(self.blocked or self.assignee or self.retention_cents or self.instalments)

    def or_none(self) -> "PaymentTerms | None":
        return None if self == NO_TERMS else self


NO_TERMS = PaymentTerms()
