import json
import re
from datetime import timedelta

import pytest

from commonday.service.access.sessions import MAX_FAILED_SIGN_INS
from tests.processes import client
from tests.site import Ledger, invoice, ok, payment, refused, unzipped

ALL, STAFF, WRITERS, OPERATORS = (
    "admin operator auditor firm",
    "admin operator auditor",
    "admin operator firm",
    "admin operator",
)
# Written out here, not read from the routes, so that a route with the wrong roles fails.
ROLES = {
    ALL: """GET /v1/ledgers, GET /v1/signing-keys, GET ~, GET ~/invoices, GET ~/invoices/{uid},
        GET ~/batches, GET ~/batches/{batch}, GET ~/batches/{batch}/rejected, GET ~/operations,
        GET ~/operations/{operation}, GET ~/operations/{operation}/receipt, GET ~/instructions,
        GET ~/instructions/{instruction}, GET ~/requests, GET ~/firm, GET ~/statement,
        GET ~/payment-files, GET ~/payment-files/{file}, GET ~/feed, GET ~/payments,
        GET ~/payments/{payment}, GET ~/breaks, GET ~/breaks/{number}, GET ~/choices,
        GET /v1/people, GET ~/terms, GET ~/payees, GET ~/waiting-accounts, GET ~/webhooks,
        GET ~/webhooks/{webhook}, GET ~/webhooks/{webhook}/deliveries,
        GET ~/account-codes, GET ~/trial-balance, GET ~/gain, GET ~/chart, GET ~/journal,
        GET ~/remittance-advices/{end_to_end_id}, GET ~/prospects,
        GET ~/advertisements, GET ~/opportunities, GET ~/proposals, GET ~/proposals/{proposal},
        GET ~/partner-accounts, GET ~/announcements, GET ~/announcements/{announcement},
        GET ~/claims, GET ~/insolvency, GET ~/search, GET ~/directory, GET ~/checklist,
        GET ~/papers, GET ~/papers/{paper}, GET ~/paper-wording,
        GET ~/agreed, GET ~/payables, GET ~/diagnostics/capacity, GET ~/firm/export""",
    STAFF: """GET /metrics, GET ~/summary, GET ~/days, GET ~/preview, GET ~/jobs, GET ~/jobs/{job},
        GET ~/log, POST ~/verifications, GET ~/firms, GET ~/diagnostics/ceiling,
        GET ~/studies/{study}/{name}""",
    WRITERS: """POST ~/invoices, POST ~/invoices/{uid}/changes, POST ~/invoice-changes,
        POST ~/instructions/{instruction}/changes, POST ~/instruction-changes, PUT ~/mandate,
        POST ~/requests/{request}/{answer}, DELETE ~/mandate, POST ~/payment-files,
        POST ~/announcements/{announcement}/objection,
        POST ~/proposals, POST ~/proposals/{proposal}/counter, POST ~/proposals/{proposal}/decline,
        POST ~/proposals/{proposal}/commit, POST ~/payments, POST ~/payments/{payment}/reversal,
        POST ~/breaks/{number}/resolution, POST ~/break-resolutions,
        POST ~/payment-files/{file}/void, POST ~/batches/{batch}/withdrawal,
        DELETE /v1/roles/{role}, POST ~/invitations, GET ~/invitations, PUT ~/bank-account,
        POST ~/invitations/{invitation}/renewal, DELETE ~/invitations/{invitation},
        POST ~/bank-account/{submission}/{answer}, POST ~/webhooks, DELETE ~/webhooks/{webhook},
        POST ~/webhooks/{webhook}/pause, POST ~/webhooks/{webhook}/resume,
        POST ~/webhooks/{webhook}/secret, POST ~/webhooks/{webhook}/resend,
        POST ~/webhooks/{webhook}/deliveries/{seq}/resend,
        DELETE ~/choices/{choice}, PUT ~/chart, PATCH ~/account-codes, POST ~/bank-statements,
        POST ~/papers""",
    OPERATORS: """POST /v1/ledgers, POST /v1/keys, GET /v1/keys, DELETE /v1/keys/{key_id}, PATCH ~,
        POST ~/runs, PATCH ~/firm, PUT ~/block, POST ~/diagnostics/lp, POST ~/studies,
        POST ~/firm/merge, POST ~/diagnostics/comparison, POST ~/preview/proposals,
        POST ~/mandates, POST ~/invitation-lists, POST ~/invitations/{invitation}/approval,
        PUT ~/terms, PUT ~/paper-wording, POST ~/diagnostics/optimum""",
    "admin": "POST /v1/people, DELETE /v1/people/{person}",
    "firm": "PUT ~/advertisement, POST ~/proposals/{proposal}/sign, POST ~/terms/acceptance",
    # Last, since they end what the others need.
    "operator admin": "POST ~/closure",
    "operator admin firm": "POST ~/firm/departure",
}
ROUTES = {
    tuple(route.replace("~", "/v1/ledgers/{ledger}").split()): roles.split()
    for roles, routes in ROLES.items()
    for route in routes.split(",")
}
SECRETS = re.compile("hidden|777")


@pytest.fixture(scope="module")
def cleared(site):
    """A is in a circle of four and starts a path. All that it must not learn is `hidden` or 777."""
    ledger = site.ledger()
    circle = [("A", "B"), ("B", "hidden1"), ("hidden1", "C"), ("C", "A")]
    rows = [invoice(a + b, a, b, 50) for a, b in circle]
    rows += [invoice("AD", "A", "D", 20), invoice("hidden-de", "D", "E", 20)]
    ledger.send([*rows, invoice("hidden-far", "hidden2", "hidden3", 777)])
    ledger.run()
    ok(ledger.settle("2-1", "fail"))
    ok(ledger.firm("hidden2").change("hidden-far", "payment"))
    ledger.post("payments", {"payments": [payment("hidden2", "hidden3", 7, "hidden-tx")]})
    # Both are A's own breaks. The second holds an invoice between two other firms.
    ledger.send(
        [invoice("AB", "A", "B", 50, status="paid"), invoice("AD", "A", "D", 20, status="paid")]
    )
    ledger.post(
        "payments", {"payments": [payment("D", "E", 20, "T1"), payment("A", "E", 20, "T2", "2-1")]}
    )
    ledger.configure(default_mandate={"never_pay": []})
    return ledger


def call(http, method, path, ledger):
    url = re.sub(r"\{\w+\}", "1", path.replace("{ledger}", ledger).replace("{answer}", "confirm"))
    return http.request(method, url)


def test_the_table_of_roles_lists_every_route(site):
    paths = ok(client(site.url, None).get("/openapi.json"))["paths"]
    served = {(method.upper(), path) for path, methods in paths.items() for method in methods}
    assert served == {*ROUTES, ("GET", "/health")}


@pytest.mark.parametrize("role", [*ALL.split(), "nobody", "revoked"])
def test_every_route_admits_its_roles_and_no_other(site, role, request):
    site = request.getfixturevalue("own_site") if role == "revoked" else site
    ledger = site.ledger()
    http = client(site.url, None) if role == "nobody" else site.admin
    if role not in ("nobody", "admin"):
        body = {"role": role.replace("revoked", "operator"), "ledger": ledger.id}
        key = ok(site.admin.post("/v1/keys", json=body | {"firm": "A" if role == "firm" else None}))
        http = client(site.url, key["key"])
        if role == "revoked":
            ok(site.admin.delete(f"/v1/keys/{key['id']}"))
    for (method, path), roles in ROUTES.items():
        if role == "revoked":
            site.now += timedelta(seconds=1)  # or so many wrong keys would be slowed down
        status = call(http, method, path, ledger.id).status_code
        if role in roles:
            assert status not in (401, 403) and status < 500, (method, path)
        else:
            assert status == (403 if role in ALL else 401), (method, path)


@pytest.mark.parametrize("role", ["operator", "auditor", "firm"])
@pytest.mark.full
def test_a_key_tied_to_one_ledger_cannot_tell_another_from_none(site, cleared, role):
    own = site.ledger()
    http = client(site.url, own.keyed(role, "A" if role == "firm" else None).key)
    for method, path in ROUTES:
        real, unreal = (call(http, method, path, name) for name in (cleared.id, "nowhere"))
        assert "{ledger}" not in path or real.status_code in (403, 404)
        assert "{ledger}" in path or cleared.id not in real.text
        if "{ledger}" in path:
            assert real.text.replace(cleared.id, "nowhere") == unreal.text
    job = cleared.post("verifications")["id"]
    assert http.get(f"/v1/ledgers/{own.id}/jobs/{job}").status_code in (403, 404)
    assert http.post("/v1/ledgers", json={"id": cleared.id}).status_code == 403
    theirs = {"role": "firm", "ledger": cleared.id, "firm": "A"}
    assert http.post("/v1/keys", json=theirs).status_code in (403, 404)


def test_a_firm_learns_nothing_of_the_others_from_any_route(site, cleared):
    firm = cleared.firm("A")
    paths = [
        path for (method, path), roles in ROUTES.items() if method == "GET" and "firm" in roles
    ]
    answers = [call(client(site.url, firm.key), "GET", path, cleared.id) for path in paths]
    answers += [
        firm.http.get(p) for p in ("invoices/AD", "instructions/2-1", "operations/2/receipt")
    ]
    answers += [firm.http.get("statement", params={"format": form}) for form in ("csv", "html")]
    assert sum(answer.is_success for answer in answers) > 15
    answers += [cleared.http.get("firm/export?firm=A")]  # the firm's view, whoever asks
    for answer in answers:
        zipped = answer.headers["content-type"] == "application/zip"
        text = str(unzipped(answer)) if zipped else answer.text
        assert not SECRETS.search(re.sub("[0-9a-f]{16,}", "", text)), answer.url
    assert [len(operation["legs"]) for operation in firm.every("operations")] == [2, 1]
    assert firm.every("operations", invoice="hidden-de") == []
    assert [found["kind"] for found in firm.every("breaks")] == ["balance_differs", "overpaid"]
    [theirs], [cash] = (cleared.every(what, firm="hidden2") for what in ("breaks", "payments"))
    for path, body in (
        (f"breaks/{theirs['id']}/resolution", {"resolution": "not_ours"}),
        (f"payments/{cash['id']}/reversal", None),
    ):
        assert firm.http.post(path, json=body).status_code == 404
        assert firm.http.get(path.rpartition("/")[0]).status_code == 404
    for path in (
        "invoices/hidden-far",
        "invoices?firm=B",
        "operations?firm=hidden1",
        "statement?firm=B",
        "feed?firm=B",
    ):
        assert firm.http.get(path).status_code == 404
    batch = cleared.get("batches")["items"][0]["id"]
    assert firm.http.get(f"batches/{batch}").status_code == 404
    assert firm.http.post(f"batches/{batch}/withdrawal").status_code == 404
    assert cleared.firm("E").http.get("operations/1/receipt").status_code == 404
    assert cleared.firm("D").every("operations")[0]["instructions"] == []
    probe = firm.send([invoice("hidden-far", "A", "B", 1), invoice("x", "B", "C", 1)], dry_run=True)
    assert [r["reason"] for r in probe["rejected"]] == ["overlap", "bad_party"]
    assert not re.search("hidden[23]|7.77", json.dumps(probe))


def test_a_firms_receipt_hides_the_rest_behind_salts_that_it_cannot_know(cleared):
    whole, own = (who.get("operations/1/receipt") for who in (cleared, cleared.firm("A")))
    salts = [leg["salt"] for leg in whole["operation"]["legs"]]
    assert len(set(salts)) == 4 and {len(salt) for salt in salts} == {32}
    assert [salt in json.dumps(own) for salt in salts] == [True, False, False, True]
    assert "totals" not in own["seal"]
    assert whole["seal"]["totals"]["salt"] not in json.dumps(own)


def test_an_operator_makes_keys_for_firms_only(site, ledger):
    operator = client(site.url, ledger.keyed("operator").key)
    for role in ("admin", "operator", "auditor"):
        assert "firms only" in refused(operator.post("/v1/keys", json={"role": role}), 403)
    made = ok(operator.post("/v1/keys", json={"role": "firm", "ledger": ledger.id, "firm": "A"}))
    assert [key["id"] for key in ok(operator.get("/v1/keys"))["items"]] == [made["id"]]
    assert Ledger(site.url, ledger.id, made["key"]).get("firm")["id"] == "A"
    assert "needs `ledger`" in refused(site.admin.post("/v1/keys", json={"role": "firm"}), 422)


def test_no_key_is_stored_even_in_a_repeatable_answer(site):
    once = {"Idempotency-Key": "make a key"}
    first, again = (
        ok(site.admin.post("/v1/keys", json={"role": "auditor"}, headers=once)) for _ in "12"
    )
    assert first == again
    stored = str(site.sql("SELECT k::text FROM api_keys k UNION ALL SELECT a::text FROM answers a"))
    assert first["id"] in stored
    assert first["key"] not in stored and first["key"].encode().hex() not in stored


def test_guessing_is_slowed_without_locking_out_real_keys(own_site):
    [only] = ok(own_site.admin.get("/v1/keys"))["items"]
    assert "last admin key" in refused(own_site.admin.delete(f"/v1/keys/{only['id']}"), 409)
    guesser = client(own_site.url, "guess")
    found = [guesser.get("/v1/ledgers").status_code for _ in range(MAX_FAILED_SIGN_INS + 1)]
    assert found == [401] * MAX_FAILED_SIGN_INS + [429]
    assert own_site.ledger().keyed("auditor").get("summary")["operations"] == 0
    own_site.now += timedelta(minutes=1)
    assert guesser.get("/v1/ledgers").status_code == 401


def test_the_docs_page_needs_no_key_and_no_internet(site):
    anyone = client(site.url, None)
    links = re.findall(r'(?:src|href)="([^"]+)"', anyone.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and anyone.get(link).is_success for link in links)
