import re

import pytest

from commonday.console.request_context import COOKIE
from commonday.console.site import PARTS
from tests.processes import client
from tests.site import TRIANGLE, invoice, ok

PAGES = [r for part in PARTS for r in part.routes.routes if "{ledger}" in r.path]


def signed_in(site, key):
    browser = client(site.url, None)
    answer = browser.post("/console/sign-in", data={"key": key})
    assert re.search(r"HttpOnly.*SameSite=lax", answer.headers["set-cookie"])
    assert key not in answer.headers["set-cookie"]
    page = browser.get("/", follow_redirects=True)
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]
    return browser, re.search(r'name="csrf" value="(\w+)"', page.text)[1]


def walk(browser, ledger, form=None):
    query = {"uid": "hidden", "id": "2-1", "firm": "hidden-firm"}
    for route in PAGES:
        [method] = route.methods
        path = re.sub(r"\{\w+\}", "1", route.path.replace("{ledger}", ledger.id))
        for params in ({}, query):
            yield browser.request(
                method, path, params=params, data=form if method == "POST" else None
            )


@pytest.fixture
def cleared(ledger):
    ledger.send([*TRIANGLE, invoice("hidden", "hidden-firm", "Z", 777_77)])
    ledger.run()
    return ledger


def test_without_a_session_every_page_leads_to_signing_in(site, cleared):
    assert {answer.status_code for answer in walk(client(site.url, None), cleared)} == {303}


def test_a_form_needs_its_token_and_its_own_site(site, cleared):
    key, before = cleared.keyed("operator").key, cleared.log()
    browser, token = signed_in(site, key)
    posts = [a for a in walk(browser, cleared, {"csrf": "é"}) if a.request.method == "POST"]
    assert {answer.status_code for answer in posts} == {403}
    for foreign in ({"Origin": "http://elsewhere.example"}, {"Sec-Fetch-Site": "same-site"}):
        for path in ("/console/sign-in", f"/console/ledgers/{cleared.id}/mandate?firm=A"):
            assert (
                browser.post(path, data={"csrf": token, "key": key}, headers=foreign).status_code
                == 403
            )
    assert browser.get(f"/v1/ledgers/{cleared.id}").status_code == 401  # a cookie is no API key
    assert cleared.log() == before


@pytest.mark.parametrize("role", ["auditor", "firm", "stranger"])
@pytest.mark.full
def test_the_console_keeps_to_the_apis_rules(site, cleared, role):
    own = (
        site.ledger().keyed("operator")
        if role == "stranger"
        else cleared.keyed(role, "A" if role == "firm" else None)
    )
    browser, token = signed_in(site, own.key)
    before = cleared.log()
    form = {
        "csrf": token,
        "once": "1",
        "uid": "hidden",
        "id": "2-1",
        "action": "cancel",
        "blocked": "yes",
        "role": "admin",
    }
    for answer in walk(browser, cleared, form):
        assert answer.status_code < 500, answer.url
        assert role == "auditor" or "777.77" not in answer.text, answer.url
        assert role != "stranger" or answer.status_code == 404
    added = cleared.events()[len(before.splitlines()) - 1 :]
    assert [(e["type"], e["data"]["firm"]) for e in added] == [("mandate.stated", "A")] * (
        role == "firm"
    )


def test_revoking_a_key_ends_its_sessions(site, cleared):
    key = ok(site.admin.post("/v1/keys", json={"role": "auditor", "ledger": cleared.id}))
    browser, _ = signed_in(site, key["key"])
    assert browser.cookies[COOKIE] not in str(site.sql("SELECT s::text FROM sessions s"))
    ok(site.admin.delete(f"/v1/keys/{key['id']}"))
    assert browser.get(f"/console/ledgers/{cleared.id}").headers["location"] == "/?done=ended"
