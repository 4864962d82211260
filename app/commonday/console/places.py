"""The menu: five places and the settings, each with the pages that this visitor has a use for."""

from msgspec import Struct

from commonday.kernel.access import Caller, May
from commonday.kernel.messages import _
from commonday.service.ledgers.settings import LedgerView


class Link(Struct, frozen=True):
    path: str
    label: str
    listed: bool = True
    """If not, it is in the menu only while it is open."""


class Place(Struct, frozen=True):
    label: str
    pages: list[Link]

    @property
    def path(self) -> str:
        return self.pages[0].path

    def has(self, path: str) -> bool:
        return any(page.path == path for page in self.pages)


def places(me: Caller, ledger: LedgerView) -> list[Place]:
    """The last is the settings."""
    acts, operates = me.can(May.ACT), me.can(May.OPERATE) and not ledger.closed
    staff = not me.firm
    today = [
        Link("", _("Overview")),
        Link("/inbox", _("Inbox")),
        Link("/run", _("Close days"), operates),
        Link("/search", _("Search"), False),
    ]
    invoices = [
        Link("/invoices", _("All invoices")),
        Link("/upload", _("Upload"), acts),
        Link("/operations", _("Cleared")),
        Link("/instructions", _("Redirected payments")),
        Link("/proposals", _("Proposals"), ledger.clearing != "schedule"),
    ]
    partners = [
        *[Link("/firms", _("All firms"))] * staff,
        Link("/partners", _("Accounts between firms") if staff else _("All partners")),
        Link("/account-codes", _("Our codes for them"), not staff),
        Link("/invitations", _("Invitations"), acts),
    ]
    bank = [Link("/bank", _("Files and statements")), Link("/payments", _("Payments"))]
    reports = [
        *[Link("/audit", _("Audit")), Link("/analysis", _("Analysis"))] * staff,
        Link("/documents", _("Statement and journal")),
        Link("/papers", _("Papers for the accountant")),
        Link("/gain", _("What we gain"), not staff),
    ]
    settings = [
        *[Link("/settings", _("Rules of the ledger"))] * me.can(May.OPERATE),
        *[Link("/mandate", _("How we take part"))] * (not staff),
        Link("/people", _("People")),
        Link("/terms", _("Terms")),
        Link("/more", _("More")),
        Link("/keys", _("Keys"), False),
        Link("/webhooks", _("Webhooks"), False),
    ]
    return [
        Place(_("Today"), today),
        Place(_("Invoices"), invoices),
        Place(_("Firms") if staff else _("Partners"), partners),
        Place(_("Bank"), bank[::-1] if staff else bank),
        Place(_("Reports"), reports),
        Place(_("Settings"), settings),
    ]
