"""Whom a firm has to pay, and which of their bank accounts are new to it."""

from collections.abc import Collection, Iterable

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import sepa
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.firms import account_codes
from commonday.kernel.firms.bank_accounts import AccountState, Novelty, novelty
from commonday.kernel.firms.names import NameSource, is_name
from commonday.kernel.firms.register import unregistered
from commonday.kernel.invoice import LAST_DAY, Day
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.merging import lineage
from commonday.kernel.messages import _
from commonday.kernel.moments import Timestamp
from commonday.kernel.payment_runs import payment_run, selection
from commonday.kernel.payment_runs.payment_run import Wanted
from commonday.kernel.payment_runs.selection import Bank, LeftOut
from commonday.kernel.refusals import ConflictError, quoted
from commonday.service.firms import accounts, names, stated_names
from commonday.service.ledgers.unit_of_work import as_if_held
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import breaks, firms, instructions, invoices, partners, records

_ORDER = (Novelty.CHANGED, Novelty.NEW, Novelty.MISSING, Novelty.KNOWN)
_ENDING = _(
    "German banks have announced the end of pain.001.001.03. Use pain.001.001.09 unless your "
    "bank can't take it."
)


class Payee(Struct, frozen=True, kw_only=True):
    firm: str
    name: str | None
    """The one that a file gives it, unless that is its id."""
    name_source: NameSource | None
    iban: str | None
    account: Novelty
    """`known` once it is in a file of this payer's that is not void. It is `missing` too while
    only the payer says that the two trade."""
    previous_iban: str | None
    """For one that has changed."""
    since: Timestamp | None
    """When the account was entered. Null if format 1 had it."""


class Payees(Struct, frozen=True):
    items: list[Payee]
    """Those to check come first."""
    as_of: int
    """Pass it as `accounts_as_of`, and no file is made if an account has changed since."""
    left_out: list[LeftOut]
    """What a new file would leave out, because a bank would refuse it."""
    amount_cents: int = 0
    """What new files would pay."""
    to_pay: list[str] = []
    """And to which of these firms."""
    warnings: list[str] = []


def _filed(work: Work, ledger: Ledger, payer: str) -> dict[str, str]:
    """Each firm's IBAN in the payer's latest file with it that is not void."""
    numbers = firms.events_of(work.db, ledger, payer, ev.PaymentFileIssued)
    void = records.VOIDED.load(work.db, ledger, list(map(str, numbers)))
    files = log.entries(work.db, ledger, ev.PaymentFileIssued, numbers)
    return {
        lineage(firm, ledger.merged)[-1]: account.iban
        for file in files
        if str(file.seq) not in void
        for firm, account in file.event.accounts.items()
    }


def shown(work: Work, ledger: Ledger, payer: str, firms: Collection[str]) -> set[str]:
    """Those whose bank account the caller may see. Anyone can state an invoice to any firm, so the
    payer's own word is not enough."""
    if not work.caller.firm:
        return set(firms)
    found = {payer} | partners.among(work.db, ledger, payer, firms, on_own_word=False)
    # An account that was entered under one of the payer's own codes was entered for it.
    found |= {firm for firm in firms if payer in account_codes.owners(firm)}
    if rest := set(firms) - found:
        found |= rest & _filed(work, ledger, payer).keys()
    return found.intersection(firms)


def of(work: Work, ledger: Ledger, payer: str, payees: Collection[str]) -> list[Payee]:
    filed, seen = _filed(work, ledger, payer), list(shown(work, ledger, payer, payees))
    changes, found = records.ACCOUNTS.entries(work.db, ledger, seen), []
    states = accounts.states(work, ledger, seen)
    register = {firm: state.entry for firm, state in states.items()}
    called = stated_names.for_payer(work.db, ledger, payer, seen, register)
    for firm in sorted(payees):
        name = called.get(firm)
        state = states.get(firm) or AccountState(unregistered(firm), None, None)
        account = novelty(state, filed.get(firm))
        found.append(
            Payee(
                firm=firm,
                name=name.text if name and name.source is not NameSource.ID else state.entry.name,
                name_source=name.source if name else None,
                iban=state.entry.iban,
                account=account,
                previous_iban=filed.get(firm, state.previous_iban)
                if account is Novelty.CHANGED
                else None,
                since=changes[firm].at if firm in changes else None,
            )
        )
    return sorted(found, key=lambda payee: _ORDER.index(payee.account))


def owed(
    work: Work, ledger: Ledger, uow: UnitOfWork, payer: str, wanted: Wanted
) -> tuple[tuple[list[str], list[str]], Bank]:
    """The uids and the instructions that a file may pay, and the accounts that it may use."""
    uids = invoices.unpaid_by(work.db, ledger, payer) if wanted.include_invoices else []
    uow.load(uids, ids := instructions.unpaid_by(work.db, ledger, payer))
    parties = {payer, *(uow.instructions[name].payee for name in ids)}
    parties |= {uow.invoices[uid].creditor for uid in uids}
    register = records.REGISTER.load(work.db, ledger, list(shown(work, ledger, payer, parties)))
    called = stated_names.for_payer(work.db, ledger, payer, register, register)
    texts = {firm: name.text for firm, name in called.items()}
    today = calendar.today(ledger.settings, work.now)
    return (uids, ids), selection.bank(today, sepa.spelled, register.values(), texts)


def warnings(
    version: ev.FileFormat | None,
    paid: Collection[ev.BankAccount],
    dropped: Collection[tuple[str, str]],
) -> list[str]:
    """For a file that pays to these accounts."""
    found: list[str] = [_ENDING] if version is ev.FileFormat.V3 else []
    if codes := sorted({each.name for each in paid if not is_name(each.name)}):
        found.append(
            _(
                "It pays to codes, for want of names: {codes}. The bank's payee check will fail "
                "for them. The operator can register their names.",
                codes=", ".join(map(quoted, codes[:10])),
            )
        )
    return found + [
        _(
            "It pays {name} at {iban}. That name and account failed the bank's payee check, the "
            "transfer was dropped, and neither has changed since. Ask the payee before you send "
            "it.",
            name=quoted(name),
            iban=iban,
        )
        for iban, name in sorted({(each.iban, each.name) for each in paid}.intersection(dropped))
    ]


def dropped(uow: UnitOfWork, checks: Iterable[breaks.Break], file: int) -> set[tuple[str, str]]:
    """Each IBAN and name whose last failed check, before a file was made, ended with no payment."""
    last = {
        account: check.ending.event.resolution
        for check in checks
        if check.ending and check.ending.seq < file
        if (account := selection.mismatch(uow, check.stated))
    }
    return {account for account, answer in last.items() if answer is ev.Resolution.NOT_PAID}


def _as_a_file(work: Work, ledger: Ledger, payer: str, wanted: Wanted, found: Payees) -> Payees:
    uow = as_if_held(work, ledger.id, payer)
    (uids, ids), bank = owed(work, ledger, uow, payer, wanted)
    if payer not in bank.accounts:
        return found
    due = payment_run.due_by(uow, list(map(uow.invoice, uids)), ids, wanted.due_by)
    taken, refused = selection.sort(uow, payer, [i for i in due if i.pay > 0], bank)
    paid = sorted({each.item.creditor for each in taken})
    doubted = dropped(uow, breaks.payee_checks(work.db, ledger, payer), uow.seq + 1)
    return replace(
        found,
        left_out=selection.left_out(refused),
        amount_cents=sum(each.item.pay for each in taken),
        to_pay=paid,
        warnings=warnings(wanted.format, [bank.accounts[firm] for firm in paid], doubted),
    )


def listed(
    work: Work,
    ledger_id: str,
    firm: str,
    include_invoices: bool,
    due_by: Day = LAST_DAY,
    version: ev.FileFormat = ev.FileFormat.V9,
) -> Payees:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    firms = instructions.payees_of(work.db, ledger, firm)
    firms += invoices.creditors_of(work.db, ledger, firm) if include_invoices else []
    wanted = Wanted(due_by=due_by, include_invoices=include_invoices, format=version)
    found = Payees(of(work, ledger, firm, set(firms) - {firm}), ledger.seq, [])
    return _as_a_file(work, ledger, firm, wanted, found) if firms else found


def check_unchanged(work: Work, ledger: Ledger, payees: Collection[str], as_of: int) -> None:
    for firm, change in records.ACCOUNTS.entries(work.db, ledger, sorted(payees)).items():
        if change.seq > as_of:
            raise ConflictError(
                _(
                    "The bank account of {firm} has changed since you looked. Check the payees "
                    "again, and then make the file.",
                    firm=quoted(firm),
                )
            )
