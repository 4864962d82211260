"""What is left to do before anything can clear, in a new ledger or for a firm that is new to it."""

from datetime import date
from enum import StrEnum

from msgspec import Struct

from commonday.kernel.invoice import Day
from commonday.kernel.messages import _, ngettext
from commonday.kernel.settings import ClearingMode, Clock, Settings


class Task(StrEnum):
    FIRMS = "firms"
    INVOICES = "invoices"
    TAKE_PART = "take_part"
    PARTNERS = "partners"
    CONFIRMATIONS = "confirmations"
    DAYS = "days"


class Step(Struct, frozen=True):
    task: Task
    done: bool
    text: str
    next_step: str | None
    """Null once it is done."""


class Checklist(Struct, frozen=True):
    ready: bool
    steps: list[Step]


class Progress(Struct, frozen=True, kw_only=True):
    """Of the ledger, or of one firm's own invoices."""

    firms: bool
    """Whether the ledger has two."""
    invoices: bool
    takes_part: bool | None
    """None for the ledger."""
    shared: bool
    """Whether an invoice is between firms that take part. A firm counts as if it did."""
    confirmed: bool
    """Whether one of those is confirmed, or any invoice, while there is none of those."""
    awaiting: int
    open_day: Day
    has_closed: bool


def _step(task: Task, done: bool, text: str, next_step: str) -> Step:
    return Step(task, done, text, None if done else next_step)


def checklist(so_far: Progress, settings: Settings) -> Checklist:
    invoices = _step(
        Task.INVOICES,
        so_far.invoices,
        _("Invoices are uploaded."),
        _("Upload the open invoices, both those to pay and those to be paid."),
    )
    if so_far.takes_part is None:
        firms = _("The ledger has firms."), _("Invite firms, or upload invoices that name them.")
        taking = (
            _("Both firms of an invoice take part."),
            _(
                "No invoice is between two firms that take part. Invite the firms and wait for "
                "each to opt in, or let all take part under Settings."
            ),
        )
        steps = [_step(Task.FIRMS, so_far.firms, *firms), invoices]
        steps.append(_step(Task.TAKE_PART, so_far.shared, *taking))
    else:
        own = _("Your firm takes part."), _("Choose how your firm takes part.")
        others = _("A partner takes part."), _("Invite your customers and your suppliers.")
        steps = [invoices, _step(Task.TAKE_PART, so_far.takes_part, *own)]
        steps.append(_step(Task.PARTNERS, so_far.shared, *others))
    waiting = ngettext(
        "{n:,} invoice waits for the firm that owes it to confirm it.",
        "{n:,} invoices wait for the firms that owe them to confirm them.",
        so_far.awaiting,
    )
    if not so_far.awaiting:
        waiting = _("An invoice is confirmed when the firm that owes it uploads or confirms it.")
    steps.append(_step(Task.CONFIRMATIONS, so_far.confirmed, _("Invoices are confirmed."), waiting))
    if settings.clearing is not ClearingMode.CONSENT:
        steps.append(_days(so_far, settings))
    return Checklist(all(step.done for step in steps), steps)


def _days(so_far: Progress, settings: Settings) -> Step:
    first = date.fromordinal(settings.clearing_days.on_or_after(so_far.open_day))
    return _step(
        Task.DAYS,
        so_far.has_closed or settings.clock is Clock.DAILY,
        _("Days are being closed."),
        _("Close the days through {day}, or let each close by itself.", day=first)
        if so_far.takes_part is None
        else _("Clearing starts when the operator closes {day}.", day=first),
    )
