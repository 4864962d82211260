"""Lookups use their keys, even in a ledger that has no statistics yet, and come in bulk."""

import re
from collections import Counter
from functools import partial

import psycopg
import pytest

from commonday.analysis.generated import generate
from commonday.store.postgres import connections
from tests.books import as_csv
from tests.site import invoice, payment
from tests.world.ports import Http
from tests.world.world import World

LONG = {"invoices", "movements", "instructions", "operations", "mentions", "events", "firms"}


def read_for_each_key(node, looped=False):
    """The tables that a plan reads a whole ledger of, again and again."""
    by_key = " AND " in node.get("Index Cond", node.get("Recheck Cond", ""))
    by_key |= "last_digits" in node.get("Index Cond", "") or node["Node Type"] == "Tid Scan"
    if looped and node.get("Relation Name") in LONG and not by_key:
        yield node["Relation Name"]
    for child in node.get("Plans", ()):
        role = child["Parent Relationship"]
        again = role == "SubPlan" or (role == "Inner" and node["Node Type"] == "Nested Loop")
        yield from read_for_each_key(child, looped or again)


@pytest.mark.full
def test_no_lookup_reads_a_whole_ledger_for_each_key(own_site, monkeypatch):
    older = own_site.ledger("path", start_date="2022-01-01")
    older.send(as_csv(generate("small", 1, scale=5)))
    older.run("2022-12-31")
    own_site.sql("ANALYZE")
    for table in LONG:
        own_site.sql(f"ALTER TABLE {table} SET (autovacuum_enabled = false)")
    asked, execute = {}, psycopg.Cursor.execute

    def noted(cursor, query, params=None, **more):
        if params and re.match(r"\s*(SELECT|WITH|UPDATE)", str(query)):
            asked.setdefault(query, params)
        return execute(cursor, query, params, **more)

    with monkeypatch.context() as watched:
        watched.setattr(psycopg.Cursor, "execute", noted)
        World(7, partial(Http, own_site.url)).live()
    with connections.connect(own_site.database_url) as db:
        plans = {
            q: db.execute(f"EXPLAIN (FORMAT JSON) {q}", p).fetchone() for q, p in asked.items()
        }
    assert len(plans) > 50
    assert not [query for query, [[plan]] in plans.items() if any(read_for_each_key(plan["Plan"]))]


def test_a_batch_makes_no_query_for_each_pair(own_site, monkeypatch):
    ledger, pairs = own_site.ledger("path"), range(150)
    owed = [invoice(f"ab{n}", f"A{n}", f"B{n}", 100) for n in pairs]
    ledger.send(owed + [invoice(f"bc{n}", f"B{n}", f"C{n}", 60, due="2025-01-20") for n in pairs])
    ledger.run("2025-01-02")
    assert len(ledger.every("instructions")) == len(pairs)
    asked, execute = Counter(), psycopg.Cursor.execute

    def counted(cursor, query, params=None, **more):
        asked[str(query)] += "json_array_elements" in str(query)
        return execute(cursor, query, params, **more)

    monkeypatch.setattr(psycopg.Cursor, "execute", counted)
    transfers = [payment(f"A{n}", f"B{n}", 1, f"TX{n}", f"ab{n}") for n in pairs]
    ledger.post("payments", {"payments": transfers})
    assert ledger.send([row | {"status": "paid"} for row in owed])["updated"] == len(pairs)
    assert max(asked.values()) < 30, asked.most_common(1)
