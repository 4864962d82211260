"""Take in what a firm's bank says: statements, and reports on payment files."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from itertools import islice
from typing import NoReturn

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats import memory
from commonday.formats.bank import answers
from commonday.formats.bank.downloads import directions, sheets
from commonday.formats.reading import Options
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.bank import bank_statements, file_statuses
from commonday.kernel.bank.bank_lines import BankStatement, LineKind
from commonday.kernel.bank.bank_statements import Reason, Taken
from commonday.kernel.bank.counterparties import Counterparties
from commonday.kernel.cash import payment_lookup
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Joined, _
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.refusals import RefusalError, quoted
from commonday.service.cash.payments import PaymentView, describe
from commonday.service.firms import names
from commonday.service.invoicing import choices
from commonday.service.ledgers.unit_of_work import deciding
from commonday.service.work import Work
from commonday.store.queries import breaks, records

_MOST_NOTES = 50
_LOOK = _("Check what is understood. Nothing is stored yet.")
_BACKWARDS = _(
    "Its entries name debts that run the other way, so its spending may have no minus, as on a "
    "card's statement. {answer}",
    answer=directions.ANSWER,
)


class EntryOutcome(StrEnum):
    PAID = "paid"
    RETURNED = "returned"
    REJECTED = "rejected"
    QUERIED = "queried"
    """A status report fails a payee check, or may reject more than it lists."""
    UNAPPLIED = "unapplied"
    IGNORED = "ignored"


class EntryResult(Struct, frozen=True, kw_only=True):
    """Of what is ignored, it has only the place and the reason."""

    file: str
    entry: int
    """From 1, or a download's row. A batch's transactions share their entry's."""
    outcome: EntryOutcome
    reason: Reason | None
    duplicate: bool
    """Whether the ledger had it already, from whatever source."""
    payment: PaymentView | None
    end_to_end_id: str | None
    """Of a transfer that was rejected or queried."""
    break_id: int | None
    """Of the break that asks whose payment it is, or what became of a queried transfer."""
    doubt: str | None = None
    """Why it is held and not booked, where the other firm is known."""
    payee: str | None = None
    """This and the next are of a transfer that was rejected, or is queried by itself."""
    amount_cents: int | None = None


class StatementReport(Struct, frozen=True, kw_only=True):
    """`entries` is `matched`, `unapplied` and `ignored` together. A batch counts as its parts."""

    formats: list[str]
    entries: int
    matched: int
    unapplied: int
    """Stored, but not sure to be for any debt, or from any firm: a break."""
    ignored: int
    """Counted, and not stored."""
    ignored_by_reason: dict[Reason, int]
    duplicates: int
    returned: int
    rejected: int
    open_breaks: int
    items: list[EntryResult]
    held: int = 0
    """Of the unapplied, those that have a `doubt`."""
    notes: list[str] = []
    """What doesn't add up, and what was assumed."""
    columns: dict[str, str] = {}
    """Of the first download, the title that each field was read from."""


def _result(uow: UnitOfWork, file: str, taken: Taken) -> EntryResult:
    payment = None
    outcome = EntryOutcome.IGNORED if taken.reason else EntryOutcome.PAID
    if taken.rejected:
        outcome = EntryOutcome.REJECTED
    elif taken.queried:
        outcome = EntryOutcome.QUERIED
    elif taken.asked:
        outcome = EntryOutcome.UNAPPLIED
    if taken.transfer:
        payment = describe(uow, payment_lookup.of_transfer(uow, taken.transfer), taken.duplicate)
        paid = EntryOutcome.UNAPPLIED if payment.unapplied_cents else EntryOutcome.PAID
        outcome = EntryOutcome.RETURNED if taken.returned else paid
    filed = file_transfers.find(uow, taken.rejected or taken.queried or "")
    filed = None if taken.with_others else filed
    return EntryResult(
        file=file,
        entry=taken.entry,
        outcome=outcome,
        reason=taken.reason,
        duplicate=taken.duplicate,
        payment=payment,
        end_to_end_id=taken.rejected or taken.queried,
        break_id=taken.asked,
        doubt=taken.doubt or None,
        payee=file_transfers.parties(uow, filed)[1] if filed else None,
        amount_cents=filed.cents if filed else None,
    )


def _notes(
    file: answers.BankFile, statement: BankStatement, taken: list[Taken], others: Counterparties
) -> list[str]:
    lines, found = statement.lines, [*statement.notes, statement.doubt]
    found += [bank_statements.other_account(statement, others), *(line.doubt for line in lines)]
    if foreign := sum(line.kind is LineKind.OTHER_CURRENCY for line in lines):
        found.append(
            _(
                "Entries in another currency than the ledger's are ignored: {foreign:,}.",
                foreign=foreign,
            )
        )
    strangers = {each.entry for each in taken if each.reason is Reason.NOT_BETWEEN_FIRMS}
    back = (n for n in lines if n.kind is LineKind.RETURN and n.entry in strangers and not n.iban)
    if listed := ", ".join(str(line.entry) for line in islice(back, 20)):
        found.append(
            _(
                "These entries are returns that name no firm: {listed}. If one takes back a "
                "payment of this ledger, reverse that by hand.",
                listed=listed,
            )
        )
    if listed := ", ".join(islice((str(each.entry) for each in taken if each.misread), 20)):
        found.append(
            _(
                "An earlier version booked these entries with another amount or direction: "
                "{listed}. They stand as they were booked. Correct them by hand.",
                listed=listed,
            )
        )
    return [f"{file.name}: {note}" if file.name else note for note in found if note]


def _ask(
    files: Sequence[tuple[str, bytes]], file: answers.BankFile, currency: str, options: Options
) -> NoReturn:
    """A file that came by itself is read again, for the rows that go with the question."""
    if len(files) == 1 and files[0][0] == file.name:
        answers.read(files, currency, options, _BACKWARDS)
    raise RefusalError(Joined([quoted(file.name), _BACKWARDS], ": "))


def take(
    work: Work,
    ledger_id: str,
    firm: str,
    files: Sequence[tuple[str, bytes]],
    options: Options | None = None,
    confirmed: bool = False,
    ask: bool = False,
) -> StatementReport:
    """All of it or none. The files are read before the ledger's lock is taken. With `ask`, a
    download raises ColumnsError, with the columns that it would be read by."""
    ledger, me = work.ledger(ledger_id, May.ACT), work.caller.firm
    sender = Sender(me, names.known(work, ledger, firm))
    remembered = choices.remembered(work.db, ledger, sender)
    layouts = [c.layout for c in remembered if c.layout and c.subject.startswith(sheets.SUBJECT)]
    chosen = replace(options or Options(), layouts=layouts)
    with memory.allowance(ledger.settings.upload_megabytes, files):
        read = answers.read(files, ledger.currency, chosen, _LOOK if ask else "")
    ledger = (writer := work.writer(ledger_id, May.ACT)).ledger
    firm, done, notes = names.known(work, ledger, firm), [], []
    for subject, layout in {
        sheets.subject(f.layout.header): f.layout for f in read if f.layout
    }.items():
        writer.append(ev.ChoiceRemembered(sender=sender, subject=subject, layout=layout, by=me))
    with deciding(work, ledger_id) as uow:
        others = Counterparties(uow, firm, records.REGISTER.load(work.db, ledger).values())
        for file in read:
            if any(s.plus_assumed and others.runs_backwards(s.lines) for s in file.statements):
                _ask(files, file, ledger.currency, chosen)
            taken = file_statuses.take(uow, firm, file.statuses, me)
            for statement in file.statements:
                taken += (own := bank_statements.take(uow, statement, others, me, confirmed))
                notes += _notes(file, statement, own, others)
            done += [(file.name, each) for each in taken]
    items = [_result(uow, name, taken) for name, taken in done]
    count = Counter(item.outcome for item in items)
    return StatementReport(
        formats=sorted({file.format for file in read}),
        entries=len(items),
        matched=len(items) - count[EntryOutcome.UNAPPLIED] - count[EntryOutcome.IGNORED],
        unapplied=count[EntryOutcome.UNAPPLIED],
        ignored=count[EntryOutcome.IGNORED],
        ignored_by_reason=dict(Counter(item.reason for item in items if item.reason)),
        duplicates=sum(item.duplicate for item in items),
        returned=count[EntryOutcome.RETURNED],
        rejected=count[EntryOutcome.REJECTED],
        open_breaks=breaks.count_open(work.db, ledger, me),
        items=items,
        held=sum(bool(item.doubt) for item in items),
        notes=list(dict.fromkeys(notes))[:_MOST_NOTES],
        columns=next((file.columns for file in read if file.columns), {}),
    )
