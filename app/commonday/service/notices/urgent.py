"""Decide whom new events concern at once, and whose digest they may fill."""

from collections import defaultdict

from commonday.kernel import events as ev
from commonday.kernel import letters
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.people import Member
from commonday.service.books import payment_files
from commonday.service.notices import dues
from commonday.service.work import Work
from commonday.store import firms, instructions, invoices, log, mails, people
from commonday.store.ledgers import Ledger

_IN_ONE_MAIL = 200


def tell(work: Work, ledger: Ledger, seqs: range) -> None:
    db, everyone = work.db, people.members(work.db, ledger.id)
    of: defaultdict[str, list[Member]] = defaultdict(list)
    for member in everyone:
        if member.firm:
            of[member.firm].append(member)
    post: list[letters.ToMember] = []
    for subject, kinds in letters.URGENT.items():
        for firm, found in firms.mentioned(db, ledger, of, seqs, "x", kinds).items():
            parts = [found[n : n + _IN_ONE_MAIL] for n in range(0, len(found), _IN_ONE_MAIL)]
            post += [letters.Happened(m.id, subject, part) for m in of[firm] for part in parts]
    cleared = firms.mentioned(db, ledger, of, seqs, "o")
    # A ledger that is catching up with the past has nothing that can't wait for a digest.
    if ledger.open_day >= (today := calendar.today(ledger.settings, work.now)):
        pressed = [firm for firm in cleared if dues.pressing(work, ledger, firm, seqs, today)]
        post += [letters.DueToday(m.id, seqs.start - 1, seqs[-1]) for f in pressed for m in of[f]]
    general = log.of_types(db, ledger, seqs, ev.AccountChanged, ev.LedgerClosed, ev.TermsStated)
    for payee in {e.firm for e in general if isinstance(e, ev.AccountChanged) and e.previous_iban}:
        for payer in _with_a_file_to(work, ledger, payee, set(of)):
            post += [letters.StaleFile(member.id, payee) for member in of[payer]]
    if any(isinstance(event, ev.LedgerClosed) for event in general):
        post += [letters.Closed(member.id) for member in everyone if member.ledger]
    for letter in post:
        mails.add_for(db, ledger.id, letter, work.now)

    stirred = {
        *cleared,
        *(f for topic in "ix" for f in firms.mentioned(db, ledger, of, seqs, topic)),
    }
    if any(isinstance(event, ev.TermsStated) for event in general):
        stirred.update(of)
    people.stir(db, [m.person for m in everyone if m.firm in stirred or m.caller.can(May.OPERATE)])


def _with_a_file_to(work: Work, ledger: Ledger, payee: str, listening: set[str]) -> list[str]:
    """Those whose file would still pay the payee's old account."""
    pairs = instructions.open_with(work.db, ledger, payee) + invoices.open_with(
        work.db, ledger, payee
    )
    return [
        payer
        for payer in sorted(listening.intersection(payer for payer, to in pairs if to == payee))
        if any(
            payee in f.changed_accounts for f in payment_files.listed(work, ledger.id, payer).items
        )
    ]
