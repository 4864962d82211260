"""What is remembered for a sender: how its layouts are read, and what its words mean."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats import layouts, reader
from commonday.formats.reading import Denial, Reading
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.hold_reasons import Layout, Sender
from commonday.kernel.refusals import NotFoundError, quoted
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import breaks, records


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


class Remembered:
    def __init__(self, db: Db, ledger: Ledger, sender: Sender) -> None:
        self.sender, self._where = sender, (db, ledger)
        found = [entry.event for entry in records.CHOICES.under(db, ledger, sender.key(""))]
        self.layouts = [choice.layout for choice in found if choice.layout]
        self._words = {choice.subject: choice.is_debt for choice in found if not choice.layout}

    def settle_doubts(self, reading: Reading) -> None:
        self._settle_firms(reading)
        kept = []
        for n, details in enumerate(reading.details) if self._words else ():
            said = {d: self._words.get(d.subject) for d in details.doubts if not d.like}
            if denied := [doubt for doubt, is_debt in said.items() if is_debt is False]:
                message = f"{quoted(denied[0].word)} was resolved as not a debt. Leave it out."
                reader.reject_row(reading, n, "not_a_debt", message)
                sure, row = replace(denied[0], sure=True), reading.invoices[n]
                reading.denials.append(
                    Denial(row, details, sure, reading.rows[n], reading.files[n])
                )
                continue
            if said:
                doubts = tuple(doubt for doubt in details.doubts if not said.get(doubt))
                reading.details[n] = replace(details, doubts=doubts)
            kept.append(n)
        if self._words:
            reading.keep(kept)

    def _settle_firms(self, reading: Reading) -> None:
        asked = {d.word for about in reading.details for d in about.doubts if d.like}
        answered = breaks.told_apart(*self._where, asked) if asked else ()
        for n, about in enumerate(reading.details) if answered else ():
            doubts = tuple(d for d in about.doubts if not (d.like and d.word in answered))
            reading.details[n] = replace(about, doubts=doubts)

    def new_layouts(self, reading: Reading) -> Iterator[ev.ChoiceRemembered]:
        for subject, layout in {layouts.subject(each): each for each in reading.layouts}.items():
            yield ev.ChoiceRemembered(
                sender=self.sender, subject=subject, layout=layout, by=self.sender.by
            )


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
        raise NotFoundError(f"There is no choice {number}. List them to see their ids.")
    [entry] = log.as_stored(work.db, writer.ledger, ev.ChoiceRemembered, [number])
    writer.append(replace(entry.event, is_debt=None, layout=None, by=work.caller.firm))
    return _describe(entry)
