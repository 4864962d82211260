"""A firm submits its own bank account, and a second person may have to approve it."""

from collections.abc import Sequence

from commonday.formats.bank import accounts as numbers
from commonday.kernel.access import May
from commonday.kernel.firms import bank_accounts as rules
from commonday.kernel.firms.bank_accounts import AccountState
from commonday.kernel.firms.register import unregistered
from commonday.service.firms import names, profiles
from commonday.service.firms.profiles import FirmView, WaitingAccount
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import records


def states(work: Work, ledger: Ledger, firms: Sequence[str]) -> dict[str, AccountState]:
    entries = records.REGISTER.load(work.db, ledger, firms)
    changes = records.ACCOUNTS.load(work.db, ledger, firms)
    waiting = records.SUBMITTED.entries(work.db, ledger, firms)
    return {
        firm: AccountState(
            entries.get(firm) or unregistered(firm), changes.get(firm), waiting.get(firm)
        )
        for firm in firms
    }


def submit(work: Work, ledger_id: str, firm: str, iban: str, bic: str | None) -> FirmView:
    writer = work.writer(ledger_id, May.ACT)
    ledger, firm = writer.ledger, names.known(work, writer.ledger, firm)
    state, account = states(work, ledger, [firm])[firm], (numbers.iban(iban), numbers.bic(bic))
    writer.extend(rules.submit(state, *account, ledger.settings.four_eyes, work.caller.firm))
    writer.flush()
    return profiles.get(work, ledger_id, firm)


def answer(work: Work, ledger_id: str, firm: str, submission: int, approved: bool) -> FirmView:
    writer, me = work.writer(ledger_id, May.ACT), work.caller
    firm = names.own(work, writer.ledger, firm)
    state = states(work, writer.ledger, [firm])[firm]
    writer.extend(rules.answer(state, submission, approved, me.id, me.firm))
    writer.flush()
    return profiles.get(work, ledger_id, firm)


def waiting(work: Work, ledger_id: str) -> Listing[WaitingAccount]:
    """All that wait, or a firm's own."""
    ledger, me = work.ledger(ledger_id, May.READ), work.caller.firm
    found = records.SUBMITTED.entries(work.db, ledger, [me] if me else None)
    return Listing(list(map(profiles.waiting_account, found.values())))
