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
from commonday.service.firms import names
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store import firms, instructions, log, records


class PaymentFileView(Struct, frozen=True, kw_only=True):
    id: int
    created_at: Timestamp
    instructions: list[str]
    amount_cents: int


class IssuedPaymentFile(PaymentFileView, frozen=True, kw_only=True):
    payees_without_account: list[str]
    """Their instructions are left for a later file."""


def _describe(entry: ev.Entry[ev.PaymentFileIssued]) -> PaymentFileView:
    amounts = entry.event.amounts
    return PaymentFileView(
        id=entry.seq,
        created_at=entry.at,
        instructions=sorted(amounts),
        amount_cents=sum(amounts.values()),
    )


def issue(
    work: Work, ledger_id: str, firm: str, due_by: IsoDate | None = None
) -> IssuedPaymentFile:
    """Put the firm's open instructions that are in no file yet into a new one."""
    writer = work.writer(ledger_id, May.ACT)
    ledger, firm = writer.ledger, names.own(work, writer.ledger, firm)
    unpaid = instructions.unpaid_by(work.db, ledger, firm)
    register = records.REGISTER.load(work.db, ledger, [*{firm, *(i.payee for i in unpaid)}])
    last = day_of(due_by) if due_by else LAST_DAY
    file, missing = payment_files.issue(
        firm, unpaid, register, last, work.caller.firm, ledger.open_day
    )
    issued = _describe(ev.Entry(writer.append(file), writer.at, file))
    return IssuedPaymentFile(payees_without_account=missing, **asdict(issued))


def listed(work: Work, ledger_id: str, firm: str) -> Listing[PaymentFileView]:
    ledger = work.ledger(ledger_id, May.READ)
    found = firms.payment_files(work.db, ledger, names.own(work, ledger, firm))
    return Listing(list(map(_describe, found)))


def render(work: Work, ledger_id: str, firm: str, number: int) -> bytes:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    entry = log.entry(work.db, ledger, ev.PaymentFileIssued, number)
    if not entry or (file := entry.event).firm != firm:
        raise NotFoundError(f"There is no payment file {number}. List them to see their ids.")
    transfers = payment_files.transfers(
        file, instructions.accounts(work.db, ledger, [*file.amounts])
    )
    message_id = f"CD{ledger.nonce[:10]}-{number}"
    return pain001.write(message_id, entry.at, ledger.currency, file.accounts[firm], transfers)
