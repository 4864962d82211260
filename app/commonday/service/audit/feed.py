"""A firm's own events, by cursor, for an ERP to follow."""

from collections.abc import Callable
from typing import TypeVar, cast

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.access import Caller, May, Role
from commonday.kernel.clearing.views import OperationView
from commonday.kernel.firms.account_codes import without_codes
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.service.clearing import announcements, operations
from commonday.service.firms import names, own_words
from commonday.service.work import Work
from commonday.store.eventlog.encoding import E
from commonday.store.queries import firms


class OwnReversal(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An intermediary is shown only the day, the amount and its own invoices."""

    id: str | UnsetType = UNSET
    day: IsoDate
    amount_cents: int
    restored: list[ev.Source]
    returned_cents: int = 0
    by: str | None = None
    reference: str | None = None
    unwound: bool = False
    cause: ev.ReversalCause | None = None


class OwnReinstatement(Struct, frozen=True):
    day: IsoDate
    amount_cents: int
    sources: list[ev.Source]


# The rest is at GET /breaks/{id}. What a break holds may be other firms' invoices.
class OwnBreak(Struct, frozen=True):
    id: int
    kind: ev.BreakKind
    amount_cents: int


class BreakOutcome(Struct, frozen=True):
    id: int
    resolution: ev.Resolution | None


class OwnBlock(Struct, frozen=True):
    firm: str
    blocked: bool
    since: IsoDate | UnsetType = UNSET


# Who objected may be a stranger.
class AnnouncementEnding(Struct, frozen=True):
    id: int
    outcome: ev.AnnouncementOutcome
    operation: int | None


# The terms are at GET /proposals/{id}. The route, and who acted, may name strangers.
class ProposalVersion(Struct, frozen=True):
    id: int
    version: int


class ProposalOutcome(Struct, frozen=True):
    id: int
    outcome: ev.Ending


class _Item(Struct, frozen=True, tag_field="type"):
    seq: int
    at: Timestamp


class InvoiceRecordedItem(_Item, frozen=True, tag=ev.InvoiceRecorded.type_name):
    data: ev.InvoiceRecorded


class InvoiceChangedItem(_Item, frozen=True, tag=ev.InvoiceChanged.type_name):
    data: ev.InvoiceChanged


class OperationExecutedItem(_Item, frozen=True, tag=ev.OperationExecuted.type_name):
    data: OperationView


class InstructionChangedItem(_Item, frozen=True, tag=ev.InstructionChanged.type_name):
    data: ev.InstructionChanged


class InstructionReversedItem(_Item, frozen=True, tag=ev.InstructionReversed.type_name):
    data: OwnReversal


class PaymentFileIssuedItem(_Item, frozen=True, tag=ev.PaymentFileIssued.type_name):
    data: ev.PaymentFileIssued


class MandateStatedItem(_Item, frozen=True, tag=ev.MandateStated.type_name):
    data: ev.MandateStated


class FirmRegisteredItem(_Item, frozen=True, tag=ev.FirmRegistered.type_name):
    data: ev.FirmRegistered


class FirmMergedItem(_Item, frozen=True, tag=ev.FirmMerged.type_name):
    data: ev.FirmMerged


class FirmAdvertisedItem(_Item, frozen=True, tag=ev.FirmAdvertised.type_name):
    data: ev.FirmAdvertised


class FirmBlockedItem(_Item, frozen=True, tag=ev.FirmBlocked.type_name):
    data: OwnBlock


class ProposalOfferedItem(_Item, frozen=True, tag=ev.ProposalOffered.type_name):
    data: ProposalVersion


class ProposalSignedItem(_Item, frozen=True, tag=ev.ProposalSigned.type_name):
    data: ProposalVersion


class ProposalEndedItem(_Item, frozen=True, tag=ev.ProposalEnded.type_name):
    data: ProposalOutcome


class InstructionReinstatedItem(_Item, frozen=True, tag=ev.InstructionReinstated.type_name):
    data: OwnReinstatement


class PaymentRecordedItem(_Item, frozen=True, tag=ev.PaymentRecorded.type_name):
    data: ev.PaymentRecorded


class PaymentDisposedItem(_Item, frozen=True, tag=ev.PaymentDisposed.type_name):
    data: ev.PaymentDisposed


class PaymentFileVoidedItem(_Item, frozen=True, tag=ev.PaymentFileVoided.type_name):
    data: ev.PaymentFileVoided


class PaymentFileRejectedItem(_Item, frozen=True, tag=ev.PaymentFileRejected.type_name):
    data: ev.PaymentFileRejected


class PaymentFileCarriedItem(_Item, frozen=True, tag=ev.PaymentFileCarried.type_name):
    data: ev.PaymentFileCarried


class PaymentSeenItem(_Item, frozen=True, tag=ev.PaymentSeen.type_name):
    data: ev.PaymentSeen


class ChartStatedItem(_Item, frozen=True, tag=ev.ChartStated.type_name):
    data: ev.ChartStated


class AccountCodeStatedItem(_Item, frozen=True, tag=ev.AccountCodeStated.type_name):
    data: ev.AccountCodeStated


class ListReceivedItem(_Item, frozen=True, tag=ev.ListReceived.type_name):
    data: ev.ListReceived


class BreakStatedItem(_Item, frozen=True, tag=ev.BreakStated.type_name):
    data: OwnBreak


class BreakClosedItem(_Item, frozen=True, tag=ev.BreakClosed.type_name):
    data: BreakOutcome


class BreakLapsedItem(_Item, frozen=True, tag=ev.BreakLapsed.type_name):
    data: ev.BreakLapsed


class TermsAcceptedItem(_Item, frozen=True, tag=ev.TermsAccepted.type_name):
    data: ev.TermsAccepted


class FirmLeftItem(_Item, frozen=True, tag=ev.FirmLeft.type_name):
    data: ev.FirmLeft


class AccountSubmittedItem(_Item, frozen=True, tag=ev.AccountSubmitted.type_name):
    data: ev.AccountSubmitted


class AccountDeclinedItem(_Item, frozen=True, tag=ev.AccountDeclined.type_name):
    data: ev.AccountDeclined


class AccountChangedItem(_Item, frozen=True, tag=ev.AccountChanged.type_name):
    data: ev.AccountChanged


class OperationAnnouncedItem(_Item, frozen=True, tag=ev.OperationAnnounced.type_name):
    data: announcements.AnnouncementView


class AnnouncementEndedItem(_Item, frozen=True, tag=ev.AnnouncementEnded.type_name):
    data: AnnouncementEnding


class InvoicesObjectedItem(_Item, frozen=True, tag=ev.InvoicesObjected.type_name):
    data: ev.InvoicesObjected


class InstructionSetOffItem(_Item, frozen=True, tag=ev.InstructionSetOff.type_name):
    data: ev.InstructionSetOff


Item = (
    InvoiceRecordedItem
    | InvoiceChangedItem
    | OperationExecutedItem
    | InstructionChangedItem
    | InstructionReversedItem
    | PaymentFileIssuedItem
    | MandateStatedItem
    | FirmRegisteredItem
    | FirmMergedItem
    | FirmAdvertisedItem
    | FirmBlockedItem
    | ProposalOfferedItem
    | ProposalSignedItem
    | ProposalEndedItem
    | InstructionReinstatedItem
    | PaymentRecordedItem
    | PaymentDisposedItem
    | PaymentFileVoidedItem
    | PaymentFileRejectedItem
    | PaymentFileCarriedItem
    | PaymentSeenItem
    | ChartStatedItem
    | AccountCodeStatedItem
    | ListReceivedItem
    | BreakStatedItem
    | BreakClosedItem
    | BreakLapsedItem
    | TermsAcceptedItem
    | FirmLeftItem
    | AccountSubmittedItem
    | AccountDeclinedItem
    | AccountChangedItem
    | OperationAnnouncedItem
    | AnnouncementEndedItem
    | InvoicesObjectedItem
    | InstructionSetOffItem
)
D = TypeVar("D")
View = Callable[[ev.Entry[ev.Event], Caller], Item]


class Feed(Struct, frozen=True):
    items: list[Item]
    next_cursor: str
    """Always given: keep it, and ask again later for what is new."""


def _whole(event: E, viewer: Caller) -> E:
    return event


def _invoice(event: ev.InvoiceRecorded, viewer: Caller) -> ev.InvoiceRecorded:
    return own_words.of_invoice(event, viewer.firm)


def _change(event: ev.InvoiceChanged, viewer: Caller) -> ev.InvoiceChanged:
    return own_words.of_change(event, viewer.firm)


def _entry(event: ev.FirmRegistered, viewer: Caller) -> ev.FirmRegistered:
    return replace(event, aliases=without_codes(event.aliases))


def _reversal(event: ev.InstructionReversed, viewer: Caller) -> OwnReversal:
    restored = [leg for leg in event.restored if viewer.sees(leg.debtor, leg.creditor)]
    own = OwnReversal(
        day=event.day,
        amount_cents=event.amount_cents,
        restored=restored,
        unwound=event.unwound,
        cause=event.cause,
    )
    if not viewer.sees(event.restored[0].debtor, event.restored[-1].creditor):
        return own
    if event.cause:  # whoever recalled it may be a stranger
        return replace(own, id=event.id)
    return replace(
        own,
        id=event.id,
        returned_cents=event.returned_cents,
        by=event.by,
        reference=event.reference,
    )


def _reinstatement(event: ev.InstructionReinstated, viewer: Caller) -> OwnReinstatement:
    own = [leg for leg in event.sources if viewer.sees(leg.debtor, leg.creditor)]
    return OwnReinstatement(event.day, event.amount_cents, own)


def _ending(event: ev.AnnouncementEnded, viewer: Caller) -> AnnouncementEnding:
    return AnnouncementEnding(event.id, event.outcome, event.operation or None)


def _break(event: ev.BreakStated, viewer: Caller) -> OwnBreak:
    return OwnBreak(event.id, event.difference.kind, event.difference.amount_cents)


def _version(event: ev.ProposalOffered | ev.ProposalSigned, viewer: Caller) -> ProposalVersion:
    return ProposalVersion(event.id, event.version)


def _shown(
    kind: type[E], item: Callable[[int, str, D], Item], show: Callable[[E, Caller], D]
) -> tuple[type[ev.Event], View | None]:
    return kind, lambda entry, viewer: item(entry.seq, entry.at, show(cast(E, entry.event), viewer))


# What a firm that an event concerns is shown of it. None marks an event that concerns no one firm.
VIEWS = dict(
    [
        (ev.LedgerCreated, None),
        (ev.SettingsChanged, None),
        (ev.CalendarStated, None),
        (ev.DaySealed, None),
        (ev.InstructionAwaited, None),
        (ev.FirmNamed, None),
        (ev.NameStated, None),
        (ev.InvoiceDenied, None),
        (ev.ChoiceRemembered, None),
        (ev.TermsStated, None),
        (ev.LedgerClosed, None),
        (ev.InvoicesShown, None),
        _shown(ev.OperationAnnounced, OperationAnnouncedItem, announcements.view),
        _shown(ev.AnnouncementEnded, AnnouncementEndedItem, _ending),
        _shown(ev.InvoicesObjected, InvoicesObjectedItem, _whole),
        _shown(ev.InstructionSetOff, InstructionSetOffItem, _whole),
        _shown(ev.TermsAccepted, TermsAcceptedItem, _whole),
        _shown(ev.FirmLeft, FirmLeftItem, _whole),
        _shown(ev.AccountSubmitted, AccountSubmittedItem, _whole),
        _shown(ev.AccountDeclined, AccountDeclinedItem, _whole),
        _shown(ev.AccountChanged, AccountChangedItem, _whole),
        _shown(ev.FirmMerged, FirmMergedItem, _whole),
        _shown(ev.InstructionReinstated, InstructionReinstatedItem, _reinstatement),
        _shown(ev.PaymentRecorded, PaymentRecordedItem, _whole),
        _shown(ev.PaymentDisposed, PaymentDisposedItem, _whole),
        _shown(ev.PaymentFileVoided, PaymentFileVoidedItem, _whole),
        _shown(ev.PaymentFileRejected, PaymentFileRejectedItem, _whole),
        _shown(ev.PaymentFileCarried, PaymentFileCarriedItem, _whole),
        _shown(ev.PaymentSeen, PaymentSeenItem, _whole),
        _shown(ev.ChartStated, ChartStatedItem, _whole),
        _shown(ev.AccountCodeStated, AccountCodeStatedItem, _whole),
        _shown(ev.ListReceived, ListReceivedItem, _whole),
        _shown(ev.BreakStated, BreakStatedItem, _break),
        _shown(ev.BreakClosed, BreakClosedItem, lambda e, _: BreakOutcome(e.id, e.resolution)),
        _shown(ev.BreakLapsed, BreakLapsedItem, _whole),
        _shown(ev.InvoiceRecorded, InvoiceRecordedItem, _invoice),
        _shown(ev.InvoiceChanged, InvoiceChangedItem, _change),
        _shown(ev.OperationExecuted, OperationExecutedItem, operations.describe),
        _shown(ev.InstructionChanged, InstructionChangedItem, _whole),
        _shown(ev.InstructionReversed, InstructionReversedItem, _reversal),
        _shown(ev.PaymentFileIssued, PaymentFileIssuedItem, _whole),
        _shown(ev.MandateStated, MandateStatedItem, _whole),
        _shown(ev.FirmRegistered, FirmRegisteredItem, _entry),
        _shown(ev.FirmAdvertised, FirmAdvertisedItem, _whole),
        _shown(
            ev.FirmBlocked,
            FirmBlockedItem,
            lambda e, _: OwnBlock(e.firm, e.blocked, e.since or UNSET),
        ),
        _shown(ev.ProposalOffered, ProposalOfferedItem, _version),
        _shown(ev.ProposalSigned, ProposalSignedItem, _version),
        _shown(ev.ProposalEnded, ProposalEndedItem, lambda e, _: ProposalOutcome(e.id, e.outcome)),
    ]
)


def follow(work: Work, ledger_id: str, firm: str, after: int, limit: int) -> Feed:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    viewer = Caller(work.caller.id, Role.FIRM, ledger_id, firm)
    found = firms.feed(work.db, ledger, firm, after, limit)
    items = [view(entry, viewer) for entry in found if (view := VIEWS[type(entry.event)])]
    return Feed(items, str(found[-1].seq if found else after))
