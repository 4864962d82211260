"""Which of the projector's methods each event goes to, beside its effects."""

from collections.abc import Callable
from typing import cast

from commonday.kernel import events as ev
from commonday.kernel.ledger.updates import Effects
from commonday.store.eventlog.encoding import E
from commonday.store.projections.projector import Projector

Projection = Callable[[Projector, int, ev.Event], None]


def _on(
    kind: type[E], project: Callable[[Projector, int, E], None]
) -> tuple[type[ev.Event], Projection]:
    """Pairs an event with its projection, so that mypy checks the two against each other."""
    return kind, cast(Projection, project)


PROJECTIONS = dict(
    [
        _on(ev.LedgerCreated, Projector.ledger_created),
        _on(ev.SettingsChanged, Projector.settings_changed),
        _on(ev.CalendarStated, Projector.calendar_stated),
        _on(ev.InvoiceRecorded, Projector.invoice_recorded),
        _on(ev.InvoiceChanged, Projector.invoice_changed),
        _on(ev.OperationExecuted, Projector.operation_executed),
        _on(ev.InstructionChanged, Projector.instruction_changed),
        _on(ev.PaymentFileVoided, Projector.file_voided),
        _on(ev.PaymentFileRejected, Projector.file_rejected),
        _on(ev.PaymentSeen, Projector.payment_seen),
        _on(ev.PaymentRecorded, Projector.about_transfer),
        _on(ev.PaymentDisposed, Projector.about_transfer),
        _on(ev.ListReceived, Projector.list_received),
        _on(ev.BreakStated, Projector.break_stated),
        _on(ev.BreakClosed, Projector.break_closed),
        _on(ev.BreakLapsed, Projector.break_lapsed),
        _on(ev.MandateStated, Projector.about_firm),
        _on(ev.ChartStated, Projector.about_firm),
        _on(ev.FirmBlocked, Projector.about_firm),
        _on(ev.FirmRegistered, Projector.firm_registered),
        _on(ev.InvoiceDenied, Projector.invoice_denied),
        _on(ev.FirmNamed, Projector.firm_named),
        _on(ev.NameStated, Projector.name_stated),
        _on(ev.AccountCodeStated, Projector.account_code_stated),
        _on(ev.FirmMerged, Projector.firm_merged),
        _on(ev.ChoiceRemembered, Projector.choice_remembered),
        _on(ev.FirmAdvertised, Projector.about_firm),
        _on(ev.ProposalOffered, Projector.proposal_offered),
        _on(ev.ProposalSigned, Projector.proposal_signed),
        _on(ev.ProposalEnded, Projector.proposal_ended),
        _on(ev.InvoicesShown, Projector.about_invoices),
        _on(ev.InvoicesObjected, Projector.about_invoices),
        _on(ev.OperationAnnounced, Projector.operation_announced),
        _on(ev.AnnouncementEnded, Projector.announcement_ended),
        _on(ev.InstructionSetOff, Projector.instruction_set_off),
        _on(ev.TermsStated, Projector.terms_stated),
        _on(ev.TermsAccepted, Projector.terms_accepted),
        _on(ev.FirmLeft, Projector.about_firm),
        _on(ev.AccountSubmitted, Projector.about_firm),
        _on(ev.AccountDeclined, Projector.account_answered),
        _on(ev.AccountChanged, Projector.account_answered),
        _on(ev.LedgerClosed, Projector.ledger_closed),
        _on(ev.DaySealed, Projector.day_sealed),
    ]
)
"""An event that only has effects needs none."""

_BULK = (ev.InvoiceRecorded, ev.OperationExecuted)


def project(projector: Projector, seq: int, event: ev.Event, effects: Effects | None) -> None:
    if effects is not None and not isinstance(event, _BULK):
        projector.follow(seq, effects)
    if projection := PROJECTIONS.get(type(event)):
        projection(projector, seq, event)
