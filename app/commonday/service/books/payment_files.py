"""Issue a firm's payment files, list them, and write them out for its bank."""

from msgspec import Struct
from msgspec.structs import asdict

from commonday.formats.bank import pain001
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.books import payment_files
from commonday.kernel.invoice import LAST_DAY, day_of
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.kernel.refusals import NotFoundError
from commonday.service.books.daybooks import deciding, hold_debts
from commonday.service.firms import names
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store import firms, instructions, log, records
from commonday.store.ledgers import Ledger


class PaymentFileView(Struct, frozen=True, kw_only=True):
    id: int
    created_at: Timestamp
    instructions: list[str]
    amount_cents: int
    voided: bool
    """If so, it must not go to the bank: its amounts are free to enter another file."""


class IssuedPaymentFile(PaymentFileView, frozen=True, kw_only=True):
    payees_without_account: list[str]
    """Their instructions are left for a later file."""


def _describe(entry: ev.Entry[ev.PaymentFileIssued], voided: bool = False) -> PaymentFileView:
    amounts = entry.event.amounts
    return PaymentFileView(
        id=entry.seq,
        created_at=entry.at,
        instructions=sorted(amounts),
        amount_cents=sum(amounts.values()),
        voided=voided,
    )


def issue(
    work: Work, ledger_id: str, firm: str, due_by: IsoDate | None = None
) -> IssuedPaymentFile:
    """Put what the firm has to pay, and no file or hold has, into a new file."""
    writer = work.writer(ledger_id, May.ACT)
    ledger, firm = writer.ledger, names.own(work, writer.ledger, firm)
    # Cash that matches nothing also holds the instructions that were made after it came.
    hold_debts(work, ledger_id, lambda pair: pair[0] == firm)
    with deciding(work, ledger_id) as book:
        book.load(ids=(unpaid := instructions.unpaid_by(work.db, ledger, firm)))
        parties = {firm, *(book.instructions[name].payee for name in unpaid)}
        register = records.REGISTER.load(work.db, ledger, list(parties))
        last = day_of(due_by) if due_by else LAST_DAY
        file, missing = payment_files.issue(book, firm, unpaid, register, last, work.caller.firm)
        book.post(file)
        issued = _describe(ev.Entry(book.seq, writer.at, file))
    return IssuedPaymentFile(payees_without_account=missing, **asdict(issued))


def listed(work: Work, ledger_id: str, firm: str) -> Listing[PaymentFileView]:
    ledger = work.ledger(ledger_id, May.READ)
    found = firms.payment_files(work.db, ledger, names.own(work, ledger, firm))
    voided = records.VOIDED.load(work.db, ledger, [str(entry.seq) for entry in found])
    return Listing([_describe(entry, str(entry.seq) in voided) for entry in found])


def _find(
    work: Work, ledger: Ledger, firm: str | None, number: int
) -> ev.Entry[ev.PaymentFileIssued]:
    firm = names.own_or_all(work, ledger, firm)
    entry = log.entry(work.db, ledger, ev.PaymentFileIssued, number)
    if not entry or firm not in (None, entry.event.firm):
        raise NotFoundError(f"There is no payment file {number}. List them to see their ids.")
    return entry


def void(work: Work, ledger_id: str, firm: str | None, number: int) -> PaymentFileView:
    with deciding(work, ledger_id) as book:
        entry = _find(work, work.writers[ledger_id].ledger, firm, number)
        payment_files.void(book, number, entry.event, work.caller.firm)
    return _describe(entry, voided=True)


def render(work: Work, ledger_id: str, firm: str, number: int) -> bytes:
    ledger = work.ledger(ledger_id, May.READ)
    [entry] = log.as_stored(
        work.db, ledger, ev.PaymentFileIssued, [_find(work, ledger, firm, number).seq]
    )
    file = entry.event
    message = payment_files.message_id(ledger.nonce, number)
    orders = instructions.accounts(work.db, ledger, file.amounts)
    transfers = payment_files.transfers(message, file, orders)
    return pain001.write(message, entry.at, ledger.currency, file.accounts[file.firm], transfers)
