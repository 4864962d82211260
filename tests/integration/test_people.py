"""People sign in, hold roles, lose them, and are erased."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from commonday.service.access.sign_in import LINK_LIFE, LINKS_FROM_ONE, LINKS_TO_ONE
from tests.post import Someone, all_sent, joined, staff
from tests.processes import client
from tests.site import CHAIN, TRIANGLE, invoice, ok, refused

ANNA = "anna@alder.example"


def test_a_link_works_once_expires_and_is_not_spent_by_a_mail_scanner(mailed):
    anna = joined(mailed, mailed.ledger(), "A", ANNA)
    anna.ask_for_link(), anna.ask_for_link()
    first, second = (mailed.inbox.link(ANNA, "link to sign in") for _ in "12")
    assert first.partition("=")[2] not in str(mailed.sql("SELECT s::text FROM sessions s"))
    scanner = Someone(mailed, None)
    assert scanner.get(first).status_code == 200 and not scanner.http.cookies
    with ThreadPoolExecutor(4) as pool:
        tries = list(pool.map(lambda _: Someone(mailed, ANNA).enter(first).status_code, range(4)))
    assert sorted(tries) == [303, 401, 401, 401]
    scanner.http.cookies["commonday_session"] = second.partition("=")[2]  # a link is no session
    assert scanner.http.get(anna.home).status_code == 303
    mailed.now += LINK_LIFE
    assert Someone(mailed, ANNA).enter(second).status_code == 401


@pytest.mark.full
def test_asking_for_a_link_is_limited_and_tells_nothing_of_who_has_an_account(mailed):
    joined(mailed, mailed.ledger(), "A", ANNA)
    known, unknown = (
        [(a.status_code, a.text) for a in (Someone(mailed, who).ask_for_link() for _ in range(5))]
        for who in (ANNA, "nobody@alder.example")
    )
    assert known == unknown and [status for status, _ in known] == [200, 200, 200, 429, 429]
    all_sent(mailed)
    assert len(mailed.inbox.to(ANNA, "link to sign in")) == LINKS_TO_ONE
    assert mailed.inbox.to("nobody@alder.example") == []
    mailed.now += LINK_LIFE
    asker = Someone(mailed, None).http
    many = [asker.post("/console/link", data={"email": f"{n}@a.example"}) for n in range(101)]
    assert [answer.status_code for answer in many] == [200] * LINKS_FROM_ONE + [429]


def test_a_link_never_leads_where_a_request_header_says(mailed):
    anna = joined(mailed, mailed.ledger(), "A", ANNA)
    anna.http.post("/console/link", data={"email": ANNA}, headers={"Host": "elsewhere.example"})
    assert mailed.inbox.link(ANNA, "link to sign in").startswith(f"{mailed.url}/console/enter")


def test_an_accountant_acts_for_several_firms_and_no_form_acts_for_the_wrong_one(mailed):
    ledger, other = mailed.ledger(), mailed.ledger()
    ledger.send(CHAIN)
    for where, firm in ((ledger, "A"), (ledger, "C"), (other, "X")):
        joined(mailed, where, firm, ANNA)
    anna, home = Someone(mailed, ANNA).sign_in(), f"/console/ledgers/{ledger.id}"
    roles = {role["firm"]: role["id"] for role in anna.record["roles"]}
    assert set(re.findall(r"\?as=(\w+)", anna.get("/").text)) == set(roles.values())
    assert "uid=ab" in (page := anna.get(f"{home}/invoices?as={roles['A']}").text)
    assert "uid=bc" not in page
    made_for_a = anna.token()
    assert "uid=bc" in anna.get(f"{home}/invoices?as={roles['C']}").text
    assert anna.post(f"{home}/welcome", csrf=made_for_a, stance="none").status_code == 403
    assert anna.post(f"{home}/welcome", stance="none").status_code == 303
    assert [ledger.get("firm", firm=f)["mandate"]["takes_part"] for f in "AC"] == [True, False]
    assert "<strong>X</strong>" in anna.get(f"/console/ledgers/{other.id}").text


def test_an_invitations_link_opens_that_role_alone(mailed):
    ledger = mailed.ledger()
    boss = staff(mailed, ledger, "boss@operator.example").sign_in()
    holder = joined(mailed, mailed.ledger(), "A", boss.email)  # as if the link were passed on
    [theirs] = [role["id"] for role in boss.record["roles"] if role["role"] == "operator"]
    assert holder.get(f"{boss.home}/firms?as={theirs}").url.path == "/console/me"
    assert holder.confirm(f"{holder.home}/roles/{theirs}").status_code == 404
    for form in ({"action": "erase", "shown": "asked"}, {"name": "Else"}, {"action": "sign_out"}):
        assert holder.post("/console/me", **form).status_code == 403
    assert len(boss.record["roles"]) == 2 and boss.record["name"] == ""


def test_every_event_names_its_person_or_key_by_an_id_alone(mailed):
    ledger = mailed.ledger()
    key = ok(mailed.admin.post("/v1/keys", json={"role": "operator", "ledger": ledger.id}))
    anna, olga = joined(mailed, ledger, "A", ANNA), staff(mailed, ledger, "olga@operator.example")
    client(f"{mailed.url}/v1/ledgers/{ledger.id}", key["key"]).post(
        "invoices", json={"invoices": TRIANGLE}
    )
    anna.post(f"{anna.home}/welcome", stance="all")
    olga.confirm(f"{olga.home}/run")
    ledger.run("2025-01-01")
    causes = {event["type"]: event["caused_by"] for event in ledger.events()}
    [admin] = [k["id"] for k in ok(mailed.admin.get("/v1/keys"))["items"] if k["role"] == "admin"]
    assert causes == {
        "ledger.created": admin,
        "terms.accepted": anna.record["id"],
        "invoice.recorded": key["id"],
        "mandate.stated": anna.record["id"],
        "operation.executed": olga.record["id"],
        "day.sealed": olga.record["id"],
    }
    assert not re.search(b"example|Some One", ledger.log())


def test_removing_someone_ends_their_sessions_links_and_mail_at_once(mailed):
    ledger = mailed.ledger()
    anna, bela = (joined(mailed, ledger, "A", who) for who in (ANNA, "bela@alder.example"))
    anna.ask_for_link()
    link, [role] = mailed.inbox.link(ANNA, "link to sign in"), anna.record["roles"]
    stranger = client(mailed.url, ledger.firm("B").key)
    assert stranger.delete(f"/v1/roles/{role['id']}").status_code == 404
    assert bela.confirm(f"{bela.home}/roles/{role['id']}").status_code == 303
    assert anna.get(anna.home).url.path == "/console/me"
    anna.enter(link)
    assert "You have no role" in anna.get(f"{anna.home}?as={role['id']}").text
    assert 'no longer act for "A"' in mailed.inbox.next(ANNA, "access has ended")
    ok(ledger.http.put("block?firm=A", json={"blocked": True}))
    mailed.inbox.next(bela.email, "Urgent")
    all_sent(mailed)
    assert mailed.inbox.to(ANNA, "Urgent") == []


def test_who_sees_and_removes_whom(mailed):
    ledger, other = mailed.ledger(), mailed.ledger()
    joined(mailed, ledger, "A", ANNA), joined(mailed, other, "X", ANNA)
    joined(mailed, ledger, "B", "bert@birch.example")
    olga = staff(mailed, ledger, "olga@operator.example")

    def seen(who):
        found = ok(client(mailed.url, who.key).get("/v1/people"))["items"]
        return [(p["email"][:4], *(role["firm"] for role in p["roles"])) for p in found]

    operator = ledger.keyed("operator")
    assert seen(ledger.firm("A")) == [("anna", "A")]
    assert seen(operator) == [("anna", "A"), ("bert", "B"), ("olga", None)]
    path = f"/v1/roles/{olga.record['roles'][0]['id']}"
    assert "Only an admin" in refused(client(mailed.url, operator.key).delete(path), 403)
    ok(mailed.admin.delete(path))
    assert olga.record["roles"] == []


def test_an_erased_person_is_nowhere_and_the_log_still_verifies(own_site):
    ledger, anna = own_site.ledger(), Someone(own_site, ANNA)
    anna.accept(ledger.post("invitations", {"firm": "A", "email": ANNA})["link"], "Anna Pop")
    ledger.send([invoice("ab", "A", "B", 100)])
    ok(ledger.http.put("block?firm=A", json={"blocked": True}))
    all_sent(own_site)
    before, folder = ledger.log(), own_site.service.mail_folder
    assert any(ANNA in file.read_text() for file in folder.glob("*.eml"))
    ok(own_site.admin.delete(f"/v1/people/{(person := anna.record['id'])}"))
    tables = own_site.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    stored = str([own_site.sql(f"SELECT t::text FROM {name} t") for [name] in tables])
    assert "anna" not in stored.lower() and person in stored
    assert list(folder.iterdir()) == []
    assert anna.get(f"/console/ledgers/{ledger.id}").url.path == "/"
    assert ledger.log() == before
    ledger.verified()


def test_a_person_erases_their_own_account_or_signs_out_everywhere(mailed):
    first = joined(mailed, mailed.ledger(), "A", ANNA)
    second = Someone(mailed, ANNA).sign_in()
    second.post("/console/me", action="sign_out")
    assert [who.get(first.home).url.path for who in (first, second)] == ["/", "/"]
    mailed.now += timedelta(hours=1)
    assert second.sign_in().confirm("/console/me", action="erase").status_code == 303
    assert ok(mailed.admin.get("/v1/people"))["items"] == []


@pytest.mark.full
def test_a_mails_link_opens_in_its_own_role_or_not_at_all_and_outlasts_a_sign_in(mailed):
    ledger = mailed.ledger()
    ledger.send(CHAIN)
    joined(mailed, ledger, "C", ANNA)
    anna = joined(mailed, ledger, "A", ANNA)
    [for_c] = [role["id"] for role in anna.record["roles"] if role["firm"] == "C"]
    link = f"{anna.home}/invoices?as={for_c}"
    assert "for another role" in anna.get(link).text
    fresh = Someone(mailed, ANNA)
    assert "Sign in to go on" in fresh.get(link).text
    fresh.ask_for_link()
    assert fresh.enter(mailed.inbox.link(ANNA, "link to sign in")).headers["location"] == link
    assert "uid=bc" in fresh.get(link).text
