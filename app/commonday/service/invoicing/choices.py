"""What is remembered for a sender: how its layouts are read, and what its words mean."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats import layouts
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.hold_reasons import Layout, Sender
from commonday.kernel.invoicing.batch import Reading
from commonday.kernel.messages import _
from commonday.kernel.refusals import NotFoundError
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import records


class Choice(Struct, frozen=True, kw_only=True):
    id: int
    sent_by: str | None
    """The firm whose key sends the files. Null for an operator."""
    firm: str | None
    """Whose books they are from."""
    subject: str
    """Such as `status:parked`."""
    is_debt: bool | None
    layout: Layout | None


def remembered(db: Db, ledger: Ledger, sender: Sender) -> list[ev.ChoiceRemembered]:
    return [entry.event for entry in records.CHOICES.under(db, ledger, sender.key(""))]


def new_layouts(reading: Reading, sender: Sender) -> Iterator[ev.ChoiceRemembered]:
    for subject, layout in {layouts.subject(each): each for each in reading.layouts}.items():
        yield ev.ChoiceRemembered(sender=sender, subject=subject, layout=layout, by=sender.by)


def _describe(entry: ev.Entry[ev.ChoiceRemembered]) -> Choice:
    said = entry.event
    return Choice(
        id=entry.seq,
        sent_by=said.sender.by,
        firm=said.sender.firm,
        subject=said.subject,
        is_debt=said.is_debt,
        layout=said.layout,
    )


def _in_force(work: Work, ledger: Ledger) -> list[ev.Entry[ev.ChoiceRemembered]]:
    return records.CHOICES.under(work.db, ledger, f"{me}\n" if (me := work.caller.firm) else "")


def listed(work: Work, ledger_id: str) -> Listing[Choice]:
    return Listing(list(map(_describe, _in_force(work, work.ledger(ledger_id, May.READ)))))


def forget(work: Work, ledger_id: str, number: int) -> Choice:
    writer = work.writer(ledger_id, May.ACT)
    if number not in (entry.seq for entry in _in_force(work, writer.ledger)):
        raise NotFoundError(
            _("There is no choice {number}. List them to see their ids.", number=number).plainly(
                "That choice is forgotten already."
            )
        )
    [entry] = log.as_stored(work.db, writer.ledger, ev.ChoiceRemembered, [number])
    writer.append(replace(entry.event, is_debt=None, layout=None, by=work.caller.firm))
    return _describe(entry)
