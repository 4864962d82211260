"""What the released database went through: every kind of event, job and document."""

from urllib.parse import quote

from tests.parties import Party
from tests.site import CHAIN, WAIT, Ledger, create_ledger, invoice, ok

OWN_LIST = """Rechnungsnummer;Kunde;Betrag;Datum;Fällig am;Status
R-1;Müller & Söhne;1.200,50;02.01.2025;20.03.2025;offen
R-2;Müller & Söhne;300,00;02.01.2025;20.03.2025;bezahlt
R-3;Cedar;45,00;03.01.2025;25.03.2025;strittig
R-4;Cedar;viel;03.01.2025;25.03.2025;offen
""".encode("cp1252").decode("latin-1")
PLAIN = """uid,debtor,creditor,amount_cents,issue_date,due_date,source,cohort
ab,Alder,Birch,90000,2024-12-20,2025-01-31,erp,2024
bc,Birch,Cedar,50000,2025-01-01,2025-01-20,erp,2025
bc2,Birch,Cedar,15001,2025-01-01,2025-01-28,,
ca,Cedar,Alder,20000,2025-01-01,2025-01-25,,
de,Dogwood,Elm,7000,2025-01-01,2025-02-10,,
ed,Elm,Dogwood,3000,2025-01-02,2025-02-10,,
paid/1,Fir,Gum,5000,2025-01-01,2025-03-10,,
gone,Fir,Gum,600,2025-01-01,2025-03-10,,
moved,Fir,Hazel,800,2025-01-01,2025-01-10,,
later,Gum,Hazel,2500,2025-02-03,2025-03-15,,
later2,Hazel,Fir,1900,2025-02-10,2025-03-15,,
"""
# Each file as (the firm that sends it, its bytes read as Latin-1).
FILES = [(None, PLAIN), ("Birch", OWN_LIST)]
FIRMS = ["Alder", "Birch", "Cedar", "Fir"]
ONCE = {"Idempotency-Key": "a retry that spans the upgrade"}
RETRIED = {"action": "credit_note", "amount_cents": 11}


def _invoices(ledger, firm):
    for sender, content in FILES:
        firm.get(sender, ledger).send(content.encode("latin-1"))
    ok(firm["Cedar"].change("Birch/R-3", "confirm"))
    ok(ledger.change("Birch/R-2", "reject"))
    ok(ledger.change("gone", "cancel", reference="issued twice"))
    ok(ledger.change("paid/1", "payment", amount_cents=1000, reference="TX1"))
    ok(ledger.http.post("invoices/paid/1/changes", json=RETRIED, headers=ONCE))
    for cents, word in ((200, "confirm"), (300, "decline"), (400, None)):
        claim = ok(firm["Fir"].change("paid/1", "payment", amount_cents=cents))
        if word:
            ledger.post(f"requests/{claim['event']}/{word}")
    ok(firm["Fir"].change("moved", "dispute", reference="short delivery"))
    ok(firm["Fir"].change("moved", "release"))
    ok(firm["Fir"].change("moved", "reschedule", due_date="2025-03-01"))
    ok(ledger.change("moved", "reschedule", due_date="2025-03-01"))


def _firms(ledger, firm):
    entries = {
        "Alder": {"name": "Alder & <Co>", "iban": "DE89370400440532013000", "bic": "COBADEFFXXX"},
        "Cedar": {"name": "Cèdre SRL", "iban": "RO49AAAA1B31007593840000", "aliases": ["K-17"]},
    }
    for name, entry in entries.items():
        ok(ledger.http.patch("firm", params={"firm": name}, json=entry))
    terms = {"never_pay": ["Gum", "Elm", "Ω"], "max_acceleration_days": 40}
    ok(firm["Alder"].http.put("mandate", json=terms))
    ok(firm["Birch"].http.put("mandate", json={"paid_only_by": []}))
    ok(firm["Birch"].http.delete("mandate"))
    ok(ledger.http.put("block?firm=Ivy", json={"reason": "insolvent"}))


def _settlement(ledger, firm):
    first, second = [i["id"] for i in ledger.every("instructions")]
    firm["Alder"].post("payment-files")
    ok(firm["Alder"].settle(first, "payment", amount_cents=10000, reference="TX2"))
    ok(firm["Cedar"].settle(first, "payment", amount_cents=10000))
    ok(firm["Alder"].settle(first, "payment", amount_cents=500))
    ok(firm["Alder"].settle(second, "payment", amount_cents=1))
    ok(firm["Cedar"].settle(second, "fail", reference="bounced"))


def _consent(ledger):
    ledger.send([invoice("pq", "P", "Q", 10000), invoice("qr", "Q", "R", 6000, due="2025-01-20")])
    p, q, r = (Party(ledger, name) for name in "PQR")
    ok(r.step(q.propose("PQR"), "decline"))
    number = q.propose("PQR", amount_cents=5000)
    ok(q.sign(number)), ok(r.sign(number))
    terms = {"amount_cents": 4000, "due_date": "2025-01-25", "compensation_cents": 20}
    ok(p.step(number, "counter", {"version": 1, **terms}))
    for party in (p, q, r):
        ok(party.sign(number))
    ok(q.step(number, "commit"))
    still_open = q.propose("PQR", amount_cents=700, lifetime_seconds=86_400)
    ok(p.sign(still_open)), ok(q.sign(still_open))
    return {"P": p.api, "Q": q.api}


def live(url):
    """Returns, by ledger, the keys of its firms."""
    ledger = create_ledger(url, id="group", clearing="both")
    firm = {name: ledger.firm(name) for name in FIRMS}
    _invoices(ledger, firm)
    _firms(ledger, firm)
    ledger.run("2025-01-02")
    _settlement(ledger, firm)
    ledger.configure(grace_days=2, policy={"name": "deadline", "max_legs": 4})
    ledger.run("2025-01-04")
    firm |= _consent(ledger)
    ledger.verified()
    ledger.job("diagnostics/lp", {"move_set": "mixed", "scope": {"from": "2025-01-01"}})
    ledger.job("diagnostics/comparison")
    ledger.job("studies", {"parts": ["provenance"]})
    keys = {"group": {name: api.key for name, api in firm.items()}}

    for mode in ("instruction_only", "novation"):
        other = create_ledger(url, id=mode, discharge=mode, currency="JPY")
        other.send(CHAIN)
        other.run()
        ok(other.settle("1-1", "payment", amount_cents=30))
        final = mode == "instruction_only" and ok(other.settle("1-1", "finalize", amount_cents=20))
        ok(other.settle("1-1", "fail", returned_cents=10 if final else None))
        keys[mode] = {"A": other.firm("A").key}

    chain = create_ledger(url, {"name": "deadline", "max_legs": 4, "notice_days": 40}, id="chain")
    chain.send([invoice(a + b, a, b, 70) for a, b in ("AB", "BC", "CD")])
    assert list(chain.run()["pmr_by_kind"]) == ["chain"]
    ok(chain.settle("1-1", "payment", amount_cents=30)), ok(chain.settle("1-1", "fail"))
    keys["chain"] = {"B": chain.firm("B").key}

    stuck = create_ledger(url, {"name": "cycle", "work_limit": 1}, id="stuck")
    stuck.send([invoice(a + b, a, b, 5) for a in "ABC" for b in "ABC" if a != b])
    assert ok(stuck.http.post("runs", headers=WAIT))["status"] == "failed"
    return keys | {"stuck": {}}


def questions(ledger, firm):
    """Every read of a ledger that a firm, or an operator, can make."""
    paths = ["", "/requests", "/advertisements", "/invoices?only=disputed", "/operations?limit=2"]
    for name, key in (("invoices", "uid"), ("instructions", "id"), ("proposals", "id")):
        paths += [f"/{name}", *(f"/{name}/{quote(str(x[key]))}" for x in ledger.every(name))]
    paths += [f"/operations/{x['id']}/receipt" for x in ledger.every("operations")]
    for batch in ledger.get("batches")["items"]:
        paths += ["/batches", f"/batches/{batch['id']}", f"/batches/{batch['id']}/rejected"]
    if firm:
        paths += ["/firm", "/feed", "/opportunities", "/payment-files", "/statement"]
        paths += ["/statement?from=2025-01-03&to=2025-01-31", "/statement?format=csv"]
        paths += [f"/payment-files/{x['id']}" for x in ledger.get("payment-files")["items"]]
    else:
        paths += ["/summary", "/days", "/preview", "/firms", "/jobs", "/diagnostics/ceiling"]
        paths += ["/diagnostics/capacity?route=Alder&route=Birch"]
        studies = ledger.get("jobs", kind="study")["items"]
        paths += [f"/studies/{job['result']['study']}/provenance.json" for job in studies]
    return [f"/v1/ledgers/{ledger.id}{path}" for path in dict.fromkeys(paths)]


def documents(url):
    """By the name of its file, the path under /v1/ledgers of each that must keep its bytes."""
    [file] = Ledger(url, "group").get("payment-files", firm="Alder")["items"]
    return {
        "log.jsonl": "group/log",
        "receipt.json": "group/operations/2/receipt",
        "payment-file.xml": f"group/payment-files/{file['id']}?firm=Alder",
    }


def clear_on(url, keys, set_clock):
    """What the release did after its database was dumped, and what came of it."""
    group = Ledger(url, "group")
    return {"summary": group.run("2025-03-31"), "operations": group.every("operations")}


# One request for each code that a client can provoke, as (firm, method, path, body).
MISTAKES = [
    ("nobody", "GET", "/summary", ""),
    ("Fir", "GET", "/summary", ""),
    ("Fir", "GET", "/invoices/ab", ""),
    (None, "GET", "/nothing", ""),
    (None, "DELETE", "/summary", ""),
    (None, "POST", "/invoices", "no;table"),
    (None, "POST", "/invoices", "\n".join("x" * 2_000_100)),
    (None, "POST", "/invoices?strict=true", PLAIN.replace("90000", "1")),
    (None, "POST", "/invoices/ab/changes", '{"action": "forgive"}'),
    (None, "POST", "/invoices/ab/changes", '{"action": "cancel"}'),
    (None, "POST", "/instructions/2-1/changes", '{"action": "finalize"}'),
    (None, "POST", "/instruction-changes", '{"changes": [{"id": "9-9", "action": "fail"}]}'),
    (
        None,
        "POST",
        "/invoice-changes?strict=true",
        '{"changes": [{"uid": "ab", "action": "payment", "amount_cents": 99999}]}',
    ),
]
