"""What is left to do before anything can clear."""

from commonday.kernel.access import May
from commonday.kernel.why import checklist
from commonday.kernel.why.checklist import Checklist, Progress
from commonday.service.firms import mandates, names
from commonday.service.work import Work
from commonday.store.queries import checklist as queries
from commonday.store.queries import firms


def get(work: Work, ledger_id: str, firm: str | None = None) -> Checklist:
    """A firm learns only whether any of its own partners takes part."""
    db, ledger = work.db, work.ledger(ledger_id, May.READ)
    firm, binding = names.own_or_all(work, ledger, firm), mandates.binding(db, ledger)
    default = binding.default.takes_part
    taking = {f: each.takes_part for f, each in binding.by_firm.items()}
    taking |= {firm: True} if firm else {}
    others = [f for f, takes_part in taking.items() if takes_part != default]
    shared = queries.has_invoice(db, ledger, firm, False, others, not default)
    so_far = Progress(
        firms=len(firms.page(db, ledger, "", 2)) == 2,
        invoices=queries.has_invoice(db, ledger, firm),
        takes_part=binding.of(firm).takes_part if firm else None,
        shared=shared,
        confirmed=queries.has_invoice(db, ledger, firm, True, others, not default)
        if shared
        else queries.has_invoice(db, ledger, firm, True),
        awaiting=queries.count_awaiting(db, ledger, firm),
        open_day=ledger.open_day,
        has_closed=bool(ledger.cleared_through),
    )
    return checklist.checklist(so_far, ledger.settings)
