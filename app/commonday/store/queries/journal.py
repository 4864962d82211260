"""The events that a firm's journal is made from."""

from commonday.kernel import events as ev
from commonday.kernel.ledger.instruction_account import Settling
from commonday.kernel.reports.booked import Dates, ReportPeriod
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, json_array

_OWN = """mentions f WHERE f.ledger = %(ledger)s AND f.firm = %(firm)s AND f.topic = 'o'"""
_IN_PERIOD = "day BETWEEN %(start)s AND %(end)s"


def operations(
    db: Db, ledger: Ledger, firm: str, period: ReportPeriod
) -> list[ev.Entry[ev.OperationExecuted]]:
    """The firm's that were made in a period, or whose instructions changed in it."""
    paid = f"""OR EXISTS (SELECT FROM postings WHERE {OF_LEDGER} AND debtor = i.payer
                          AND left(item, 100) = i.id AND value_date BETWEEN %(start)s AND %(end)s
                          OFFSET 0)"""
    seqs = db.column(
        int,
        f"""SELECT DISTINCT seq FROM {_OWN} AND (
                (SELECT {_IN_PERIOD} FROM operations WHERE ledger = f.ledger AND seq = f.seq)
                OR (SELECT bool_or((SELECT bool_or({_IN_PERIOD}) FROM settlements
                                    WHERE ledger = i.ledger AND instruction = i.id)
                                   {paid if period.dates is Dates.VALUE else ""})
                    FROM instructions i WHERE ledger = f.ledger AND seq = f.seq))
            ORDER BY seq""",
        ledger=ledger.number,
        firm=firm,
        start=period.first,
        end=period.last,
    )
    return log.entries(db, ledger, ev.OperationExecuted, seqs)


def settlements(db: Db, ledger: Ledger, ids: list[str]) -> dict[str, list[tuple[int, Settling]]]:
    seqs = db.column(
        int,
        """SELECT seq FROM json_array_elements_text(%(ids)s) wanted, LATERAL (
               SELECT seq FROM settlements WHERE ledger = %(ledger)s AND instruction = wanted
               AND kind <> 'filing' OFFSET 0) s ORDER BY seq""",
        ledger=ledger.number,
        ids=json_array(ids),
    )
    found: dict[str, list[tuple[int, Settling]]] = {name: [] for name in ids}
    for entry in log.entries(db, ledger, ev.Event, seqs):
        if isinstance(entry.event, Settling):
            found[entry.event.id].append((entry.seq, entry.event))
    return found
