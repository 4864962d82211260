"""What is on record about a firm or a sender."""

from enum import StrEnum

from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.events.common import Actor, Event, Part
from commonday.kernel.hold_reasons import HoldReason, Layout, NameMatch, Sender
from commonday.kernel.messages import LanguageCode
from commonday.kernel.moments import IsoDate


class BooksRedirects(StrEnum):
    """When a firm's own books take a redirected amount off its invoice."""

    WHEN_PAID = "when_paid"
    AT_ONCE = "at_once"


class MandateStated(Event, frozen=True, kw_only=True):
    type_name = "mandate.stated"
    firm: str
    mandate: Mandate | None = None
    """Absent when the firm returns to the ledger's default."""
    by: Actor = None


class FirmBlocked(Event, frozen=True, kw_only=True):
    type_name = "firm.blocked"
    firm: str
    blocked: bool
    reason: str | None = None
    since: IsoDate | None = None
    """The date of its insolvency."""


class PostalAddress(Part, frozen=True, kw_only=True):
    """In the parts that a bank asks for."""

    town: str
    country: str
    """ISO 3166's two letters."""
    street: str | None = None
    building: str | None = None
    postcode: str | None = None


class FirmRegistered(Event, frozen=True, kw_only=True):
    type_name = "firm.registered"
    firm: str
    aliases: list[str]
    name: str | None = None
    iban: str | None = None
    bic: str | None = None
    books_redirects: BooksRedirects = BooksRedirects.WHEN_PAID
    address: str | None = None
    postal_address: PostalAddress | None = None
    language: LanguageCode | None = None


class PartnerAccounts(Part, frozen=True, kw_only=True):
    payable: str | None = None
    receivable: str | None = None


class Datev(Part, frozen=True, kw_only=True):
    consultant: int
    client: int
    fiscal_year_starts: str = "01-01"


class ChartStated(Event, frozen=True, kw_only=True):
    """The accounts in a firm's own books that its journal posts to."""

    type_name = "chart.stated"
    firm: str
    clearing: str | None = None
    payables: str | None = None
    """This and the next are for partners that have no account of their own."""
    receivables: str | None = None
    partners: dict[str, PartnerAccounts] = {}
    datev: Datev | None = None
    by: Actor = None


class FirmNamed(Event, frozen=True, kw_only=True):
    """The names that files have given beside an id, and the firm that each stands for."""

    type_name = "firm.named"
    id: str
    names: list[NameMatch]


class NameStated(Event, frozen=True, kw_only=True):
    """What one sender's invoices call a firm. A payment file uses it if the register has none."""

    type_name = "name.stated"
    firm: str
    name: str
    by: Actor = None
    """The firm whose books they are from."""


class AccountCodeStated(Event, frozen=True, kw_only=True):
    """The partner that a code or an alias stands for in one firm's books."""

    type_name = "account_code.stated"
    firm: str
    code: str
    partner: str
    by: Actor = None


class FirmMerged(Event, frozen=True, kw_only=True):
    """From here on, each earlier event that names `firm` is read as naming `into`."""

    type_name = "firm.merged"
    firm: str
    into: str


class InvoiceDenied(Event, frozen=True, kw_only=True):
    """A row said that an invoice which the ledger lacks must not clear. Any later copy is held."""

    type_name = "invoice.denied"
    uid: str
    debtor: str
    creditor: str
    doubt: HoldReason
    sender: Sender


class ChoiceRemembered(Event, frozen=True, kw_only=True):
    """What a sender's word means, or how its layout is read. With neither, it is forgotten."""

    type_name = "choice.remembered"
    sender: Sender
    subject: str
    is_debt: bool | None = None
    layout: Layout | None = None
    by: Actor = None
