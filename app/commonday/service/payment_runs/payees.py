"""Whom a firm has to pay, and which of their bank accounts are new to it."""

from collections.abc import Collection

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.firms import account_codes
from commonday.kernel.firms.bank_accounts import AccountState, Novelty, novelty
from commonday.kernel.firms.register import unregistered
from commonday.kernel.merging import lineage
from commonday.kernel.moments import Timestamp
from commonday.kernel.refusals import ConflictError, quoted
from commonday.service.firms import accounts, names
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, instructions, invoices, partners, records

_ORDER = (Novelty.CHANGED, Novelty.NEW, Novelty.MISSING, Novelty.KNOWN)


class Payee(Struct, frozen=True, kw_only=True):
    firm: str
    name: str | None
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
    for firm in sorted(payees):
        state = states.get(firm) or AccountState(unregistered(firm), None, None)
        account = novelty(state, filed.get(firm))
        found.append(
            Payee(
                firm=firm,
                name=state.entry.name,
                iban=state.entry.iban,
                account=account,
                previous_iban=filed.get(firm, state.previous_iban)
                if account is Novelty.CHANGED
                else None,
                since=changes[firm].at if firm in changes else None,
            )
        )
    return sorted(found, key=lambda payee: _ORDER.index(payee.account))


def listed(work: Work, ledger_id: str, firm: str, include_invoices: bool) -> Payees:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    owed = instructions.payees_of(work.db, ledger, firm)
    owed += invoices.creditors_of(work.db, ledger, firm) if include_invoices else []
    return Payees(of(work, ledger, firm, set(owed) - {firm}), ledger.seq)


def check_unchanged(work: Work, ledger: Ledger, payees: Collection[str], as_of: int) -> None:
    for firm, change in records.ACCOUNTS.entries(work.db, ledger, sorted(payees)).items():
        if change.seq > as_of:
            raise ConflictError(
                f"The bank account of {quoted(firm)} has changed since you looked. Check the "
                "payees again, and then make the file."
            )
