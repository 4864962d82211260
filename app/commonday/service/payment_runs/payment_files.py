"""Issue a firm's payment files, list them, and write them out for its bank and its payees."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import asdict

from commonday.formats.bank import pain001
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.firms.bank_accounts import Novelty
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.merging import lineage
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.kernel.payment_runs import advice, file_transfers, issuing, payment_files
from commonday.kernel.payment_runs.bank_details import Missing
from commonday.kernel.payment_runs.payment_run import Wanted
from commonday.kernel.payment_runs.selection import LeftOut
from commonday.kernel.refusals import NotFoundError
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import deciding, hold_debts, reading
from commonday.service.pages import Listing
from commonday.service.payment_runs import payees
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import breaks, firms, records

Issued = ev.Entry[ev.PaymentFileIssued]


class TransferView(Struct, frozen=True, kw_only=True):
    end_to_end_id: str
    payee: str
    execution_date: IsoDate
    amount_cents: int
    rejected: bool
    reason: str | None
    payee_name: str
    reference: str
    """The structured reference that it carries, or else its text."""


class PaymentFileView(Struct, frozen=True, kw_only=True):
    id: int
    created_at: Timestamp
    format: ev.FileFormat
    instructions: list[str]
    invoices: list[str]
    amount_cents: int
    transfers: list[TransferView]
    voided: bool
    """If so, it must not go to the bank: its amounts are free to enter another file."""
    account_changed: bool
    """If so, void it unless the bank has it already, and make another."""
    changed_accounts: list[str]
    """The firms whose IBAN has changed since, and that it has yet to pay or be paid from."""
    no_longer_owed_cents: int
    """What it would pay too much. If any, void it unless the bank has it already."""
    sepa: bool
    """Whether all its transfers are. Banks take other files in another way."""
    warnings: list[str]


class IssuedPaymentFile(PaymentFileView, frozen=True, kw_only=True):
    payees_without_account: list[str]
    """What is owed to them is left for a later file."""
    left_out: list[LeftOut]
    """All that is left for a later file, and why."""
    other_files: list[PaymentFileView]
    """With `all_schemes`, the file of the other scheme. It must go to the bank too."""
    new_accounts: list[payees.Payee]
    """Those that no earlier file of the firm's has paid. Check them before it goes to the bank."""


def _describe(
    work: Work, ledger: Ledger, uow: UnitOfWork, entries: Sequence[Issued]
) -> list[PaymentFileView]:
    parties = {lineage(firm, ledger.merged)[-1] for e in entries for firm in e.event.accounts}
    register = records.REGISTER.load(work.db, ledger, list(parties))
    voided = records.VOIDED.load(work.db, ledger, [str(entry.seq) for entry in entries])
    uow.load(
        (uid for entry in entries for uid in entry.event.invoices),
        (name for entry in entries for name in entry.event.amounts),
    )
    any_rejected, found = records.REJECTED.exist(work.db, ledger), []
    checks = {f: breaks.payee_checks(work.db, ledger, f) for f in {e.event.firm for e in entries}}
    for entry in entries:
        paid_to = entry.event.accounts
        doubted = payees.dropped(uow, checks[entry.event.firm], entry.seq)
        file = file_transfers.opened(uow, entry.seq, entry.event)
        rejected = uow.rejected(file.number) if any_rejected else {}
        changed = payment_files.changed_accounts(uow, file, register)
        transfers = [
            TransferView(
                end_to_end_id=name,
                payee=lineage(transfer.to, ledger.merged)[-1],
                execution_date=transfer.day,
                amount_cents=transfer.cents,
                rejected=name in rejected,
                reason=rejected[name].reason if name in rejected else None,
                payee_name=paid_to[transfer.to].name,
                reference=transfer.reference.number if transfer.reference else transfer.text,
            )
            for name, transfer in file.transfers.items()
        ]
        found.append(
            PaymentFileView(
                id=entry.seq,
                created_at=entry.at,
                format=entry.event.format or ev.FileFormat.V9,
                instructions=sorted(entry.event.amounts),
                invoices=sorted(entry.event.invoices),
                amount_cents=sum(transfer.amount_cents for transfer in transfers),
                transfers=transfers,
                voided=str(entry.seq) in voided,
                account_changed=bool(changed),
                changed_accounts=changed,
                no_longer_owed_cents=payment_files.no_longer_owed(uow, file),
                sepa=all(transfer.sepa for transfer in file.transfers.values()),
                warnings=payees.warnings(
                    entry.event.format,
                    [paid_to[each.to] for each in file.transfers.values()],
                    doubted,
                ),
            )
        )
    return found


def issue(work: Work, ledger_id: str, firm: str, wanted: Wanted) -> IssuedPaymentFile:
    """Put what the firm has to pay, and no file or hold has, into a new file."""
    writer = work.writer(ledger_id, May.ACT)
    ledger, firm = writer.ledger, names.own(work, writer.ledger, firm)
    # Cash that matches nothing also holds the instructions that were made after it came.
    hold_debts(work, ledger_id, firm)
    with deciding(work, ledger_id) as uow:
        owed, bank = payees.owed(work, ledger, uow, firm, wanted)
        files, left_out = issuing.issue(uow, firm, owed, wanted, bank, work.caller.firm)
        paid = {transfer.to for file in files.values() for transfer in file.transfers}
        if wanted.accounts_as_of is not None:
            payees.check_unchanged(work, ledger, paid, wanted.accounts_as_of)
        new = [p for p in payees.of(work, ledger, firm, paid) if p.account is not Novelty.KNOWN]
    entries = [ev.Entry(number, writer.at, file) for number, file in files.items()]
    issued, *others = _describe(work, ledger, uow, entries)
    return IssuedPaymentFile(
        payees_without_account=[x.payee for x in left_out if Missing.ACCOUNT in x.missing],
        left_out=left_out,
        other_files=others,
        new_accounts=new,
        **asdict(issued),
    )


def listed(work: Work, ledger_id: str, firm: str) -> Listing[PaymentFileView]:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    numbers = firms.events_of(work.db, ledger, firm, ev.PaymentFileIssued)
    found = log.entries(work.db, ledger, ev.PaymentFileIssued, numbers)
    return Listing(_describe(work, ledger, reading(work, ledger_id), found))


def _find(work: Work, ledger: Ledger, firm: str | None, number: int) -> Issued:
    firm = names.own_or_all(work, ledger, firm)
    entry = log.entry(work.db, ledger, ev.PaymentFileIssued, number)
    if not entry or firm not in (None, entry.event.firm):
        raise NotFoundError(
            _(
                "There is no payment file {number}. List them to see their ids.", number=number
            ).plainly("There is no payment file {number}.")
        )
    return entry


def get(work: Work, ledger_id: str, firm: str | None, number: int) -> PaymentFileView:
    ledger = work.ledger(ledger_id, May.READ)
    return _describe(work, ledger, reading(work, ledger_id), [_find(work, ledger, firm, number)])[0]


def void(work: Work, ledger_id: str, firm: str | None, number: int) -> PaymentFileView:
    with deciding(work, ledger_id) as uow:
        entry = _find(work, work.writers[ledger_id].ledger, firm, number)
        payment_files.void(uow, file_transfers.opened(uow, number, entry.event), work.caller.firm)
    return get(work, ledger_id, firm, number)


def unpaid(work: Work, ledger_id: str, firm: str, numbers: Sequence[int]) -> list[int]:
    """Those of these files that have something which nobody has reported as paid."""
    ledger, uow = work.ledger(ledger_id, May.READ), reading(work, ledger_id)
    files = (file_transfers.opened(uow, n, _find(work, ledger, firm, n).event) for n in numbers)
    return [file.number for file in files if payment_files.is_awaited(uow, file)]


class Rendered(Struct, frozen=True):
    content: bytes
    about: PaymentFileView


def render(work: Work, ledger_id: str, firm: str, number: int) -> Rendered:
    ledger, uow = work.ledger(ledger_id, May.READ), reading(work, ledger_id)
    [about] = _describe(work, ledger, uow, [_find(work, ledger, firm, number)])
    # With the ids that its firms had then, since a merge must change no byte.
    [entry] = log.as_stored(work.db, ledger, ev.PaymentFileIssued, [number])
    file, payer = file_transfers.opened(uow, number, entry.event), entry.event.firm
    content = pain001.write(file, entry.event.accounts[payer], entry.at, ledger.currency)
    return Rendered(content, about)


def remittance_advice(work: Work, ledger_id: str, end_to_end_id: str) -> advice.Advice:
    return advice.advice(reading(work, ledger_id), end_to_end_id, work.caller.firm)
