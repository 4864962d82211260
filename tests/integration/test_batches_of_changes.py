import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.site import invoice

PAY = {"action": "payment", "amount_cents": 1}


def chains(site, count):
    """Instruction n-1 redirects 60 of invoice ab<n>, which has 40 left."""
    ledger = site.ledger("path")
    owed = [invoice(f"ab{n}", f"A{n}", f"B{n}", 100) for n in range(count)]
    ledger.send(owed + [invoice(f"bc{n}", f"B{n}", f"C{n}", 60) for n in range(count)])
    ledger.run()
    return ledger, owed


def pay_invoices(ledger, owed):
    changes = [{"uid": row["uid"], **PAY} for row in owed]
    return ledger.post("invoice-changes", {"changes": changes})["accepted"]


def pay_instructions(ledger, owed):
    changes = [{"id": f"{n + 1}-1", **PAY} for n in range(len(owed))]
    return ledger.post("instruction-changes", {"changes": changes})["accepted"]


def list_as_paid(ledger, owed):
    return ledger.send([row | {"status": "paid"} for row in owed])["updated"]


def report_transfers(ledger, owed):
    """Each pays more than is left, and so unwinds a redirect."""
    cash = {"amount_cents": 50, "date": "2025-01-02", "bank_reference": "TX"}
    payments = [
        {"payer": row["debtor"], "payee": row["creditor"], "references": [row["uid"]], **cash}
        for row in owed
    ]
    return len(ledger.post("payments", {"payments": payments})["items"])


@pytest.mark.parametrize("send", [pay_invoices, pay_instructions, list_as_paid, report_transfers])
@pytest.mark.full
def test_a_long_batch_takes_as_many_statements_as_a_short_one(own_site, send, monkeypatch):
    ledgers = [chains(own_site, count) for count in (110, 330)]
    own_site.stop_worker()  # its polling would be counted
    database = conninfo_to_dict(own_site.database_url)["dbname"]
    statements, execute, counts = [], psycopg.Cursor.execute, []

    def counted(cursor, query, *more, **options):
        if cursor.connection.info.dbname == database:  # another site's worker may be polling
            statements.append(query)
        return execute(cursor, query, *more, **options)

    monkeypatch.setattr(psycopg.Cursor, "execute", counted)
    for ledger, owed in ledgers:
        statements.clear()
        assert send(ledger, owed) == len(owed)
        counts.append(len(statements))
    assert 0 < counts[1] <= counts[0]
