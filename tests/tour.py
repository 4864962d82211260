"""Call every operation once, on the README's three invoices. It gives the schema its examples:

python -m tests.tour
"""

import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from random import Random

from commonday.store.postgres.embedded import EmbeddedPostgres
from tests import conformance, processes
from tests.banks import Entry, camt
from tests.networks import block, grown_old
from tests.parties import Party
from tests.post import Someone
from tests.site import Ledger, Site, invoice, new_database, ok, payment
from tests.tour_webhooks import hooks

EXAMPLES = processes.ROOT / "app/commonday/api/openapi/examples.json"
INVOICES = [
    invoice("1001", "Alder", "Birch", 10000, "2025-01-02", "2025-01-31"),
    invoice("2001", "Birch", "Cedar", 8000, "2025-01-02", "2025-01-20"),
    invoice("3001", "Cedar", "Alder", 5000, "2025-01-02", "2025-01-25"),
]
ACCOUNTS = {"Alder": "DE89370400440532013000", "Cedar": "RO49AAAA1B31007593840000"}


def _set_up(admin, url):
    new = {"id": "first", "currency": "EUR", "start_date": "2025-01-02", "clock": "manual"}
    ok(admin.post("/v1/ledgers", json=new))
    ledger = Ledger(url, "first")
    ledger.configure(clearing="both")
    key = {"role": "firm", "ledger": "first", "firm": "Alder", "label": "Alder's accounts system"}
    made = ok(admin.post("/v1/keys", json=key))
    for path in ("/health", "/v1/ledgers", "/v1/ledgers/first", "/v1/keys", "/v1/signing-keys"):
        ok(admin.get(path))
    ok(admin.delete(f"/v1/keys/{made['id']}"))
    for firm, iban in ACCOUNTS.items():
        ok(ledger.http.patch(f"firm?firm={firm}", json={"name": f"{firm} SRL", "iban": iban}))
    ok(ledger.http.put("mandate?firm=Alder", json={"max_acceleration_days": 14}))
    ledger.post("mandates", {"mandates": [{"firm": "Alder", "mandate": {"takes_part": True}}]})
    ok(ledger.http.delete("mandate?firm=Alder"))
    ok(ledger.http.put("block?firm=Dogwood", json={"blocked": True, "reason": "insolvent"}))
    return ledger


def _clear(ledger):
    late = invoice("1002", "Alder", "Birch", 2500, "2025-01-02", "2024-12-31")
    batch = ledger.send([*INVOICES, late])["batch"]
    ledger.get("batches"), ledger.get(f"batches/{batch}"), ledger.get("preview")
    ledger.http.get(f"batches/{batch}/rejected")
    job = ledger.post("runs", {"through": "2025-01-02"})
    for path in ("jobs", f"jobs/{job['id']}", "summary", "days", "operations", "operations/2"):
        ledger.get(path)
    ledger.get("operations/2/receipt"), ledger.http.get("log"), ledger.verified()


def _settle(ledger):
    alder = ledger.firm("Alder")
    file = alder.post("payment-files", {"due_by": "2025-01-31"})
    alder.get("payment-files"), alder.http.get(f"payment-files/{file['id']}")
    [transfer] = file["transfers"]
    for form in ("json", "csv"):
        alder.http.get(f"remittance-advices/{transfer['end_to_end_id']}?format={form}")
    claim = ok(alder.change("1001", "payment", amount_cents=500, reference="TX1"))
    ledger.get("requests"), ledger.post(f"requests/{claim['event']}/confirm")
    credits = [
        {"uid": uid, "action": "credit_note", "amount_cents": 100} for uid in ("1001", "2001")
    ]
    ledger.post("invoice-changes", {"changes": credits})
    ok(ledger.settle("2-1", "payment", amount_cents=1000, reference="TX2"))
    payment = {"id": "2-1", "action": "payment", "amount_cents": 500, "reference": "TX3"}
    ledger.post("instruction-changes", {"changes": [payment]})
    for path in ("invoices", "invoices/1001", "instructions", "instructions/2-1", "firms"):
        ledger.get(path)
    alder.get("firm"), alder.get("feed", limit=4), alder.get("statement")
    alder.get("trial-balance")
    alder.get("search", q="1001"), alder.get("directory"), alder.get("checklist")
    alder.get("gain")
    alder.http.get("statement?format=csv")
    accounts = {"Birch": {"payable": "70001"}, "Cedar": {"payable": "70002", "receivable": "10002"}}
    ok(alder.http.put("chart", json={"partners": accounts}))
    ok(alder.http.patch("account-codes", json={"codes": {"70001": "Birch"}}))
    alder.get("account-codes")
    alder.get("chart"), alder.get("journal"), alder.http.get("journal?format=csv")
    alder.http.get("firm/export")
    ok(ledger.http.put("paper-wording", json={"title": "Confirmation of set-off"}))
    alder.get("paper-wording"), alder.post("papers", {"from": "2025-01-02", "to": "2025-01-02"})
    alder.get("papers"), alder.http.get("papers/1")


def _reconcile(ledger):
    alder = ledger.firm("Alder")
    cash = [payment("Alder", "Birch", 700, "TX4", "1001")]
    cash += [payment("Alder", "Birch", 1234, f"TX{number}") for number in (5, 6)]
    paid, *_ = ledger.post("payments", {"payments": cash})["items"]
    ledger.get("payments", limit=1), ledger.get(f"payments/{paid['id']}")
    first, second = (found["id"] for found in ledger.get("breaks", status="open")["items"])
    ledger.get(f"breaks/{first}"), alder.get("partner-accounts", partner="Birch")
    ledger.post(f"breaks/{first}/resolution", {"resolution": "not_ours"})
    ledger.post("break-resolutions", {"ids": [second], "resolution": "not_ours"})
    ledger.post(f"payments/{paid['id']}/reversal", {"reason": "returned by the bank"})
    alder.post(f"payment-files/{alder.get('payment-files')['items'][0]['id']}/void")
    wrong = ledger.send([invoice("1003", "Alder", "Birch", 9900, "2025-01-03")])
    ledger.post(f"batches/{wrong['batch']}/withdrawal")
    ledger.post("payments", {"payments": [payment("Alder", "Cedar", 1, "TX7")]})
    entries = Entry(-100, text="1001", name="Birch"), Entry(-250_000, "Z", "Salary")
    ok(alder.http.post("bank-statements", content=camt("Alder", *entries)))
    for days in (30, 45):
        row = {"No": days, "Customer": "Birch SRL", "Date": "2025-01-03", "Total": "12.00"}
        ledger.send([row], creditor="Elm", terms=days)
        if days == 30:
            ok(ledger.http.delete(f"choices/{ledger.get('choices')['items'][0]['id']}"))
    ledger.post("firm/merge", {"other": "Birch SRL"}, firm="Birch")


def _analyse(ledger):
    ledger.get("diagnostics/ceiling"), ledger.get("diagnostics/capacity", route=["Alder", "Birch"])
    ledger.job("diagnostics/lp", {"move_set": "mixed"}), ledger.job("diagnostics/comparison")
    ledger.job("diagnostics/optimum", {"min_operation_cents": 100, "scope": {"to": "2025-01-02"}})
    study = ledger.job("studies", {"parts": ["provenance"]})["study"]
    for name in ("provenance.csv", "provenance.json"):
        ledger.http.get(f"studies/{study}/{name}")


def _agree(ledger):
    ledger.send([invoice("2002", "Birch", "Cedar", 1200, "2025-01-03", "2025-01-20")])
    alder, birch, cedar = (Party(ledger, firm) for firm in ("Alder", "Birch", "Cedar"))
    birch.api.get("advertisements"), birch.api.get("opportunities")
    birch.api.get("payables")
    [brokered] = ledger.post("preview/proposals", {"lifetime_seconds": 600})["items"]
    ok(cedar.step(brokered["id"], "decline"))
    number = birch.propose(["Alder", "Birch", "Cedar"])
    ok(alder.step(number, "counter", {"version": 1, "compensation_cents": 4}))
    for party in (alder, birch, cedar):
        ok(party.sign(number))
    ledger.get("proposals", open=True), ok(birch.step(number, "commit"))
    birch.api.get("agreed")
    ok(ledger.http.put("mandate?firm=Cedar", json={"takes_part": False}))
    ledger.get("prospects"), ok(ledger.http.delete("mandate?firm=Cedar"))


def _join(site, admin, ledger):
    ok(ledger.http.put("terms", json={"text": "Pay each instruction on its day."}))
    alder, email = ledger.firm("Alder"), "anna@alder.example"
    alder.get("terms"), alder.post("terms/acceptance", {"version": 1})
    path = "invitations/" + ledger.post("invitations", {"firm": "Alder", "email": email})["id"]
    Someone(site, email).accept(ledger.post(f"{path}/renewal")["link"], "Anna Pop")
    ledger.post(f"{path}/approval")
    roster = "Id,Name,Email,Mandate\nFir,Fir SRL,office@fir.example,never earlier\n"
    ok(ledger.http.post("invitation-lists", content=roster))
    ok(ledger.http.delete(f"invitations/{ledger.get('invitations')['items'][1]['id']}"))
    ledger.configure(four_eyes=True)
    asked = ok(alder.http.put("bank-account", json={"iban": "DE02120300000000202051"}))
    ledger.get("waiting-accounts"), alder.get("payees", include_invoices=True)
    ledger.post(f"bank-account/{asked['waiting_account']['id']}/confirm", firm="Alder")
    auditor = {"email": "audit@operator.example", "role": "auditor", "ledger": ledger.id}
    added = ok(admin.post("/v1/people", json=auditor))
    ok(admin.get("/v1/people")), ok(admin.delete(f"/v1/roles/{added['roles'][0]['id']}"))
    ok(admin.delete(f"/v1/people/{added['id']}"))
    ledger.post("firm/departure", {"confirm": False}, firm="Fir")


def _network(admin, url):
    new = {"id": "chamber", "profile": "network", "start_date": "2024-12-23"}
    ok(admin.post("/v1/ledgers", json=new | {"default_mandate": {"takes_part": True}}))
    ledger, dates = Ledger(url, "chamber"), ("2024-12-23", "2025-01-31")
    rows = ("1001", "Alder", "Birch", 100000), ("2001", "Birch", "Alder", 60000)
    grown_old(ledger, [invoice(*row, *dates) for row in rows], "2024-12-29")
    ledger.run()
    alder = ledger.firm("Alder")
    path = f"announcements/{alder.get('announcements')['items'][0]['id']}"
    alder.get(path), alder.post(f"{path}/objection", {"invoices": ["1001"], "reason": "Paid"})
    block(ledger, "Alder", since="2024-12-30")
    ledger.get("claims", firm="Birch"), ledger.get("insolvency", firm="Alder")


def tour(site):
    """By operation, its first request and its first answer of each status and media type."""
    examples = {}

    def keep(answer):
        if answer.url.path.startswith("/console"):
            return
        operation, kind = conformance.operation_of(answer.request), conformance.media_type(answer)
        answer.read()
        assert answer.is_success, answer.text
        example = examples.setdefault(operation["operationId"], {})
        if body := answer.request.content:
            is_file = not body.startswith(b"{")
            sent = {"application/octet-stream": body.decode()} if is_file else None
            example.setdefault("request", sent or {"application/json": json.loads(body)})
        contents = example.setdefault("answers", {}).setdefault(str(answer.status_code), {})
        lines = answer.text.removeprefix("\ufeff").splitlines(keepends=True)
        text = "".join(lines[:2] if "ndjson" in kind else lines[:12] if "plain" in kind else lines)
        text = "(the bytes of a zip archive)" if kind == "application/zip" else text
        text = "(the bytes of a PDF)" if kind == "application/pdf" else text
        contents.setdefault(kind, answer.json() if kind == "application/json" else text)

    processes.ON_ANSWER.append(keep)
    try:
        admin = processes.client(site.url)
        ledger = _set_up(admin, site.url)
        for part in (_clear, _settle, _reconcile, _analyse, _agree):
            part(ledger)
        hooks(site, ledger)
        _join(site, admin, ledger)
        admin.get("/metrics")
        _network(admin, site.url)
        site.stop_worker()  # so that each kind of job is seen as it waits
        for path in (
            "runs",
            "verifications",
            "diagnostics/lp",
            "diagnostics/optimum",
            "diagnostics/comparison",
            "studies",
        ):
            ledger.http.post(path)
        ok(admin.post("/v1/ledgers", json={"id": "pilot", "start_date": "2025-01-02"}))
        Ledger(site.url, "pilot").post("closure", {"reason": "The pilot is over"})
    finally:
        processes.ON_ANSWER.remove(keep)
    return dict(sorted(examples.items()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        postgres = EmbeddedPostgres(Path(name))
        postgres.start()
        site = Site(new_database(postgres.url), Path(name), datetime(2025, 1, 2, 9, tzinfo=UTC))
        site.service.entropy = Random(1).randbytes  # so that the file changes only with the API
        try:
            with site:
                found = tour(site)
        finally:
            postgres.stop()
    lines = [f"{json.dumps(name)}: {json.dumps(example)}" for name, example in found.items()]
    EXAMPLES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
