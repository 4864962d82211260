import pytest

from tests.site import invoice, ok, refused

OWN = [
    invoice("1", "Buyer", "Me", 100),
    invoice("2", "Me", "Member", 70),
    invoice("3", "Me", "Seller", 50),
    invoice("4", "Seller", "Me", 10),
]


def joining(ledger, *firms):
    ledger.post(
        "mandates", {"mandates": [{"firm": f, "mandate": {"takes_part": True}} for f in firms]}
    )


def figures(ledger, **params):
    found = ledger.get("prospects", **params)["items"]
    return [(p["firm"], p["adds_cents"], p["if_all_join_cents"]) for p in found]


@pytest.fixture
def ledger(site):
    return opt_in(site)


def opt_in(site, **settings):
    made = site.ledger(default_mandate={"takes_part": False}, **settings)
    joining(made, "Me", "Member")
    return made


def test_staff_see_the_whole_ledger_ranked_and_a_firm_its_own_partners(ledger):
    ledger.send([*OWN, invoice("5", "Member", "Far", 65), invoice("6", "Member", "Seller", 40)])
    auditor = ledger.keyed("auditor")
    assert [row[:2] for row in figures(auditor)] == [("Buyer", 70), ("Far", 65), ("Seller", 60)]
    first = auditor.get("prospects", limit=1)
    assert (first["count"], len(first["items"]), first["firm"]) == (3, 1, None)
    assert "estimates" in first["basis"] and "not profit" in first["basis"]
    me = ledger.firm("Me")
    assert figures(me) == [("Buyer", 70, 100), ("Seller", 20, 50)]
    assert me.get("prospects") == auditor.get("prospects", firm="Me")
    assert "sees no other firm" in refused(me.http.get("prospects?firm=Member"), 404)
    assert "order" in refused(me.http.get("prospects?order=size"), 422)


def test_a_firms_answer_is_the_same_to_the_byte_whatever_else_its_partners_trade(site):
    others = [
        invoice("o1", "Member", "Buyer", 5000),
        invoice("o2", "Seller", "Member", 33),
        invoice("o3", "Buyer", "Seller", 800, "2024-12-01"),
        invoice("o4", "Stranger", "Buyer", 9),
        invoice("o5", "Member", "Fellow", 60),
    ]
    answers, overall = set(), set()
    for rows in (OWN, [*others, *OWN], [*OWN[:2], *others[1:], *OWN[2:]]):
        ledger = opt_in(site)
        ledger.send(rows)
        if rows is not OWN:
            joining(ledger, "Fellow")
            ok(ledger.http.patch("firm?firm=Buyer", json={"name": "Buyer SRL"}))
            ok(ledger.http.put("mandate?firm=Member", json={"takes_part": True, "pay_only": []}))
        ledger.run()  # with the others' invoices, it takes some of this firm's too
        me = ledger.firm("Me")
        answers.add(
            tuple(me.http.get(f"prospects?order={o}").content for o in ("adds", "if_all_join"))
        )
        overall.add(ledger.http.get("prospects").content)
    assert len(answers) == 1 and b'"adds_cents":70' in answers.pop()[0]
    assert len(overall) == 3


def test_a_firm_that_joins_or_is_blocked_leaves_the_list(ledger):
    ledger.send(OWN)
    joining(ledger, "Buyer")
    assert figures(ledger) == [("Seller", 50, 50)]
    ok(ledger.http.put("block?firm=Buyer", json={}))
    assert figures(ledger) == [("Seller", 20, 20)]
    ok(ledger.http.put("block?firm=Seller", json={}))
    assert figures(ledger) == figures(ledger.firm("Me")) == []


def test_a_firm_that_has_not_joined_is_shown_what_it_would_get_if_it_did(ledger):
    ledger.send(OWN)
    ok(ledger.http.delete("mandate?firm=Me"))
    assert figures(ledger.firm("Me")) == [("Buyer", 70, 100), ("Seller", 20, 50)]


def test_an_invoice_counts_before_its_debtor_confirms_it_and_not_once_it_has_ended(ledger):
    assert ledger.firm("Me").send(OWN[:2])["awaiting_confirmation"] == 1
    assert figures(ledger) == [("Buyer", 70, 70)]
    ok(ledger.firm("Buyer").change("1", "reject"))
    assert figures(ledger) == []


def test_it_looks_back_a_year_and_allows_the_days_of_grace(site):
    ledger = opt_in(site, grace_days=2)
    ledger.send(
        [
            invoice("old", "Former", "Me", 5, "2024-01-01", "2025-01-31"),
            invoice("early", "Buyer", "Me", 7, "2024-01-02", "2024-12-30"),
            invoice("own", "Me", "Member", 70),
        ]
    )
    assert ledger.get("prospects")["issued_from"] == "2024-01-02"
    assert figures(ledger) == [("Buyer", 7, 7)]
