"""People, invitations, terms, webhooks, the audit and the comparison, at the console."""

import shlex

import pytest

from commonday.audit.verdict import CHECKS
from commonday.console import wording
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.consent.views import ProposalStatus
from commonday.kernel.joining.invitations import InvitationStatus
from commonday.service.access import signing_keys
from commonday.store.tables.jobs import JobStatus
from tests.console import Console
from tests.post import joined
from tests.processes import command
from tests.receivers import Receiver
from tests.site import CHAIN, TRIANGLE, invoice, ok


def test_every_check_state_and_policy_has_its_words():
    assert wording.CHECKS.keys() == CHECKS.keys() and wording.POLICIES.keys() == set(POLICIES)
    assert {*ProposalStatus, *InvitationStatus, *JobStatus} <= wording.STATES.keys()


def test_a_person_is_named_when_removed_and_can_still_be_erased(mailed):
    ledger = mailed.ledger()
    joined(mailed, ledger, "Alder", "anna@alder.example")
    admin = Console(ledger).open("/people").press("Remove")
    assert "Remove Some One (anna@alder.example) from Alder?" in admin.text
    assert ok(mailed.admin.get("/v1/people"))["items"][0]["roles"]
    admin.press("Remove them")
    assert "anna@alder.example" in admin.rows("People with no access")[0][0]
    assert "anna@" not in Console(ledger.keyed("operator")).open("/people").text
    assert "Erase Some One (anna@alder.example)?" in admin.press("Erase").text
    admin.press("Erase them")
    assert ok(mailed.admin.get("/v1/people"))["items"] == []


def test_an_invitation_makes_a_new_firm_only_when_asked_and_a_reload_repeats_nothing(ledger):
    ledger.send([invoice("1", "Dogwood", "Birch", 100)])

    def invite(**fields):
        at = Console(ledger).open("/invitations")
        return at.press("Send the invitation", email="dora@d.example", **fields)

    asked = invite(new_firm="Dogwod")
    assert "this makes a new one" in asked.text and "choose it: Dogwood" in asked.text
    assert invite(firm="Dogwod").status == 404
    assert invite().status == invite(firm="Birch", new_firm="Elm").status == 422
    assert ledger.every("invitations") == []
    for sent in (asked.press("Yes, invite a new firm"), invite(firm="Dogwood")):
        link = sent.page.get_element_by_id("link").text
        assert sent.reload().page.get_element_by_id("link").text == link
        assert sent.go("/console/join", token=link.partition("=")[2]).status == 200
    assert sorted(each["firm"] for each in ledger.every("invitations")) == ["Dogwod", "Dogwood"]


def test_a_list_of_firms_is_stored_only_as_shown(ledger):
    def check(rows):
        file = "firms.csv", b"Id,Email,IBAN\n" + rows
        return Console(ledger).open("/invitations").press("Check the list", file)

    bad = check(b"Elm,e@elm.example,DE00\n")
    assert bad.rows("Rows to correct")[0][0] == "2" and not bad.buttons
    first, second = (check(b"Elm,e@elm.example,\n") for _ in "12")
    assert "Store a list of 1 firm?" in first.text and ledger.every("invitations") == []
    first.press("Store the list, and send 1 invitation").reload()
    assert second.press("Store the list").status == 409
    assert len(ledger.every("invitations")) == 1


def test_older_pages_of_terms_and_of_wording_take_nothing_back(ledger):
    def state(page, text):
        return page.press("State the terms", text=text)

    state(Console(ledger).open("/terms"), "One").press("Yes")
    untouched, edited = (Console(ledger).open("/terms") for _ in "12")
    state(Console(ledger).open("/terms"), "Two").press("Yes")
    assert "Nothing was changed" in untouched.press("State the terms").text
    assert "Someone stated version 2" in state(edited, "Three").text
    assert ledger.get("terms")["text"] == "Two"

    older = Console(ledger).open("/papers")
    Console(ledger).open("/papers").press("Save the wording", title="Ours")
    form = older.press("Save the wording", closing="Regards").main.xpath(".//details//form")[0]
    assert (form.fields["title"], form.fields["closing"]) == ("Ours", "Regards")


def test_a_paused_webhook_says_how_much_waits_and_a_reload_keeps_its_secret(own_site):
    ledger = own_site.ledger()
    ledger.send([invoice("first", "A", "B", 100)])
    with Receiver(lambda request: 204) as receiver:
        receiver.known_to(own_site)

        def add(firm):
            at = Console(ledger).open("/webhooks")
            return at.press("Add the webhook", url=receiver.url, firm=firm)

        assert add("Nobody").status == 404 and ledger.every("webhooks") == []
        at = add("A").follow("erp.example").press("Pause")
        ledger.send([invoice(f"i{n}", firm, "B", 100) for n, firm in enumerate("AAC")])
        assert "2 events wait" in at.go(str(at.answer.url)).text
        assert ledger.every("webhooks")[0]["pending"] == 2
        assert f"Make a new secret for {receiver.url}" in at.press("New secret").text
        secret = at.press("Make it").page.get_element_by_id("new-secret").text
        assert at.reload().page.get_element_by_id("new-secret").text == secret
        assert "2 events still wait" in at.press("Delete").text


def test_the_audit_pages_command_verifies_a_log_that_two_keys_have_signed(own_site, tmp_path):
    ledger = own_site.ledger()
    ledger.send(CHAIN), ledger.run()
    with own_site.service.work() as work:
        signing_keys.rotate(work)
    ledger.run()
    at = Console(ledger).open("/audit")
    _, verb, name, *keys = shlex.split(at.page.get_element_by_id("command").text)
    (tmp_path / name).write_bytes(at.follow("Download the log").answer.content)
    assert command(verb, str(tmp_path / name), *keys).returncode == 0
    assert command(verb, str(tmp_path / name), *keys[:2]).returncode != 0


@pytest.mark.parametrize(
    ("settings", "own"),
    [
        ({"policy": {"name": "deadline"}}, "Every day · 3 days' notice In use"),
        ({"policy": {"name": "deadline", "max_legs": 8}}, "Up to 8 debts in one redirect In use"),
        ({"policy": {"name": "flow", "max_legs": 4}}, "Up to 4 debts in one redirect In use"),
        ({"policy": {"name": "cycle"}, "clearing_days": "weekly"}, "Each Friday In use"),
    ],
)
def test_a_comparison_is_sorted_and_marks_only_the_ledgers_own_rules(site, settings, own):
    ledger = site.ledger(**settings)
    ledger.send(TRIANGLE)
    job = ledger.http.post("diagnostics/comparison", headers={"Prefer": "wait=60"}).json()
    at = Console(ledger).open(f"/jobs/{job['id']}")
    rows = at.rows("Policies")
    saved = [float(row[2].replace(",", "")) for row in rows]
    assert saved == sorted(saved, reverse=True) and saved[0] > saved[-1]
    [marked] = [row[0] for row in rows if "In use" in row[0]]
    assert own in marked and marked.startswith(wording.POLICIES[settings["policy"]["name"]])
    assert len(at.main.xpath(".//rect[@class='reciprocal']")) == 1
    [best] = [n for n, row in enumerate(rows) if "Recommended" in row[0]]
    assert all("Only if the firms agree" in row[0] for row in rows[:best])
    assert at.text.index("Recommendation") < at.text.index("All policies")


def test_nothing_is_offered_that_an_empty_or_closed_ledger_or_an_auditor_is_refused(ledger):
    assert "Run the study" not in Console(ledger).open("/analysis").buttons
    assert "/invitations" not in Console(ledger.keyed("auditor")).open("/people").answer.text
    firm = Console(ledger.firm("A"))
    asked = Console(ledger).open("/closure").press("Close the ledger")
    assert f"Close the ledger {ledger.id} for good?" in asked.text
    asked.press("Close it")
    for path in ("/invitations", "/terms", "/closure", "/webhooks"):
        assert (asked.open(path).status, asked.buttons) == (200, [])
    for path in ("/welcome", "/leave", "/invitations"):
        assert (firm.open(path).status, firm.buttons) == (200, [])


def test_the_result_of_each_kind_of_job_has_a_page(ledger):
    ledger.send(TRIANGLE)
    for path, body, said in (
        ("runs", {}, "Days are closed through"),
        ("verifications", None, "checks pass"),
        ("diagnostics/lp", {"move_set": "cycle", "scope": {"component": "A"}}, "by trade to A"),
        ("diagnostics/optimum", {}, "Best schedule found"),
    ):
        job = ok(ledger.http.post(path, json=body, headers={"Prefer": "wait=60"}))
        assert said in Console(ledger).open(f"/jobs/{job['id']}").text
    assert Console(ledger).open("/analysis").press("Find the best", component="Oak").status == 404


def test_the_pages_about_an_insolvency_name_firms_and_redirected_payments(ledger):
    ledger.send(CHAIN), ledger.run()
    ok(ledger.http.patch("firm?firm=B", json={"name": "Birch GmbH"}))
    ok(ledger.http.put("block?firm=A", json={"blocked": True, "since": "2025-01-01"}))
    at = Console(ledger).open("/insolvency", firm="A")
    assert at.rows("Cleared since then")[0][1:3] == ["Redirect no. 1", "A → Birch GmbH"]
    assert "Birch GmbH against A" in at.follow("Birch GmbH").text
