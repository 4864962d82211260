"""Who is let in to a firm, and on whose word."""

from datetime import timedelta

import pytest

from commonday.kernel.joining.invitations import LIFE
from commonday.service.audit import recovery
from commonday.service.joining.invitations import BY_A_FIRM
from tests.banks import iban
from tests.post import Someone, all_sent, joined, staff
from tests.site import CHAIN, invoice, ok, refused

ANNA = "anna@alder.example"


def invite(ledger, firm, email=ANNA):
    return ledger.post("invitations", {"firm": firm, "email": email})


def is_in(someone, ledger):
    return someone.get(path := f"/console/ledgers/{ledger.id}/invoices").url.path == path


def accepted(ledger):
    return [e["data"] for e in ledger.events() if e["type"] == "terms.accepted"]


def test_a_new_firm_is_let_in_at_once_and_the_log_has_the_version_of_the_terms(mailed):
    ledger, anna = mailed.ledger(), Someone(mailed, ANNA)
    for text in ("First terms", "Second terms", "Second terms"):
        ok(ledger.http.put("terms", json={"text": text}))
    sent = invite(ledger, "A", " Anna@Alder.example")
    assert (sent["email"], sent["needs_approval"], "link" in sent) == (ANNA, False, False)
    link = mailed.inbox.link(ANNA)
    assert "Second terms" in anna.get(link).text
    assert "now at version 2" in anna.accept(link, version="1").text
    assert anna.accept(link).status_code == 303 and is_in(anna, ledger)
    assert accepted(ledger) == [{"firm": "A", "version": 2, "accepted_by": anna.record["id"]}]
    assert Someone(mailed, None).get(link).status_code == 404
    assert ledger.get("terms", version=1)["text"] == "First terms"
    assert "signs in by e-mail" in refused(
        ledger.http.post("invitations", json={"firm": "A", "email": ANNA}), 409
    )

    ok(ledger.http.put("terms", json={"text": "Third terms"}))
    assert "Version 3 of the operator's terms" in mailed.inbox.next(ANNA, "what to do")
    anna.confirm(f"/console/ledgers/{ledger.id}/terms", version="3")
    list(recovery.rebuild(mailed.service, ledger.id))
    assert ledger.get("firm", firm="A")["terms_accepted"] == 3
    ledger.verified()


@pytest.mark.parametrize("invoices_come", ["before", "after"])
def test_an_invitation_alone_never_opens_a_firm_that_has_invoices(mailed, invoices_come):
    ledger, anna = mailed.ledger(), Someone(mailed, ANNA)
    olga = staff(mailed, ledger, "olga@operator.example")
    ledger.send(CHAIN if invoices_come == "before" else [])
    sent = invite(ledger, "A")
    ledger.send(CHAIN)
    anna.accept(mailed.inbox.link(ANNA))
    assert not is_in(anna, ledger) and not is_in(Someone(mailed, ANNA).sign_in(), ledger)
    assert accepted(ledger) == [] and ANNA in mailed.inbox.next(olga.email, "your approval")
    [waiting] = ledger.every("invitations", waiting=True)
    assert (waiting["id"], waiting["status"]) == (sent["id"], "awaiting_approval")
    assert ledger.post(f"invitations/{sent['id']}/approval")["status"] == "joined"
    later = Someone(mailed, ANNA)
    later.enter(mailed.inbox.link(ANNA, "sign in now"))
    assert is_in(anna, ledger) and is_in(later, ledger)
    assert [each["accepted_by"] for each in accepted(ledger)] == [anna.record["id"]]


@pytest.mark.full
def test_a_refused_or_old_invitation_gives_nothing_and_a_renewal_ends_the_earlier_link(mailed):
    ledger, anna = mailed.ledger(), Someone(mailed, ANNA)
    ledger.send(CHAIN)
    sent, first = invite(ledger, "A"), mailed.inbox.link(ANNA)
    mailed.now += LIFE
    assert anna.get(first).status_code == 404
    assert [each["status"] for each in ledger.every("invitations")] == ["expired"]
    assert invite(ledger, "A")["id"] == sent["id"]
    anna.accept(mailed.inbox.link(ANNA))
    assert anna.get(first).status_code == 404
    ok(ledger.http.delete(f"invitations/{sent['id']}"))
    assert "withdrawn" in refused(ledger.http.post(f"invitations/{sent['id']}/approval"), 409)
    assert not is_in(anna, ledger)


def test_a_firm_invites_only_partners_and_colleagues_and_an_operator_always_approves(own_site):
    ledger = own_site.ledger()
    ledger.send(CHAIN)
    a, newcomer = ledger.firm("A"), ledger.firm("N")
    stranger, nobody = (
        refused(a.http.post("invitations", json={"firm": firm, "email": ANNA}), 403)
        for firm in "CZ"
    )
    assert stranger.replace("'C'", "'Z'") == nobody
    made = [invite(a, "B", "bert@birch.example"), invite(a, "A"), invite(newcomer, "N")]
    assert [(each["needs_approval"], "link" in each) for each in made] == [(True, False)] * 3
    assert [each["firm"] for each in a.every("invitations")] == ["B", "A"]
    assert ledger.firm("C").every("invitations") == []
    assert newcomer.http.delete(f"invitations/{made[0]['id']}").status_code == 404
    anna = Someone(own_site, ANNA)
    anna.accept(ledger.post(f"invitations/{made[2]['id']}/renewal")["link"])
    assert not is_in(anna, ledger)
    more = [a.http.post(f"invitations/{made[0]['id']}/renewal") for _ in range(BY_A_FIRM - 1)]
    assert [answer.status_code for answer in more] == [200] * (BY_A_FIRM - 2) + [429]
    own_site.now += timedelta(days=1)
    assert invite(a, "A")["status"] == "sent"


def test_people_follow_their_firm_through_a_merge_and_a_spelling_of_its_vat_number(mailed):
    ledger = mailed.ledger()
    anna = joined(mailed, ledger, "BE 0403.019.261", ANNA)
    ledger.send([invoice("one", "BE403019261", "B", 5), invoice("two", "Alder", "B", 7)])
    assert "uid=one" in anna.get(f"{anna.home}/invoices").text
    ledger.post("firm/merge", {"other": "BE0403019261"}, firm="Alder")
    assert "uid=two" in anna.get(f"{anna.home}/invoices").text


ROSTER = f"""Id,Name,Email,Address,IBAN,Mandate,Never pay,Max exposure
A,Alder SRL,anna@alder.example,"Oak Lane 1, Cluj",{iban(1)},never earlier,C,1500.50
A,,bela@alder.example; anna@alder.example,,,,,
B,Birch GmbH,,,,none,,
"""


def test_a_spreadsheet_registers_and_invites_once_however_often_it_is_sent(mailed):
    ledger = mailed.ledger(profile="live")

    def send(text, **params):
        return ledger.http.post("invitation-lists", content=text, params=params)

    before = ledger.log()
    preview = ok(send(ROSTER, dry_run=True))
    wrong = send(ROSTER + "C,Cedar,not an address,,,,,\nB,Other,,,,,,\n")
    assert "Nothing was stored. Row 5" in refused(wrong, 422)
    assert [row["row"] for row in wrong.json()["rejected"]] == [5, 6]
    assert (ledger.log(), ledger.every("invitations")) == (before, [])
    assert ok(send(ROSTER))["firms"] == preview["firms"]
    firm = ledger.get("firm", firm="A")
    assert (firm["name"], firm["address"], firm["iban"]) == (
        "Alder SRL",
        "Oak Lane 1, Cluj",
        iban(1),
    )
    limits = ("takes_part", "max_acceleration_days", "never_pay", "max_exposure_cents")
    assert [firm["mandate"][name] for name in limits] == [True, 0, ["C"], 150050]
    stored = ledger.log()
    assert [each["invited"] for each in ok(send(ROSTER))["firms"]] == [[], []]
    all_sent(mailed)
    assert ledger.log() == stored
    assert sorted(to for [to], _ in mailed.inbox.got) == [ANNA, "bela@alder.example"]
    ledger.verified()


def test_an_old_spreadsheet_never_undoes_what_a_firm_has_said_since(ledger):
    ok(ledger.http.post("invitation-lists", content=ROSTER.replace(",none,", ",all,")))
    a = ledger.firm("A")
    ok(a.http.put("bank-account", json={"iban": iban(2)}))
    ok(a.http.put("mandate", json={"takes_part": False}))
    ledger.post("firm/departure", firm="B")
    before = ledger.log()
    again = ok(ledger.http.post("invitation-lists", content=ROSTER.replace(",none,", ",all,")))
    assert [len(each["notes"]) for each in again["firms"]] == [2, 1]
    assert ledger.log() == before


@pytest.mark.parametrize("firm", ["A", "New"])
@pytest.mark.parametrize("sender", ["person", "key"])
@pytest.mark.full
def test_what_someone_sent_or_approved_needs_a_new_approval_once_they_are_removed(
    mailed, firm, sender
):
    ledger, anna = mailed.ledger(), Someone(mailed, ANNA)
    ledger.send(CHAIN)
    olga, key = staff(mailed, ledger, "olga@operator.example"), ledger.keyed("operator")
    if sender == "person":
        olga.confirm(f"{olga.home}/invitations", new_firm=firm, email=ANNA)
        olga.confirm(f"{olga.home}/approvals", tick_0=ledger.every("invitations")[0]["id"])
        gone = f"/v1/people/{olga.record['id']}"
    else:
        key.post(f"invitations/{invite(key, firm)['id']}/approval")
        [made] = [k for k in ok(mailed.admin.get("/v1/keys"))["items"] if k["role"] == "operator"]
        gone = f"/v1/keys/{made['id']}"
    [before] = ledger.every("invitations")
    assert before["sender"] and not before["needs_approval"]
    link = mailed.inbox.link(ANNA)
    ok(mailed.admin.delete(gone))
    anna.accept(link)
    [after] = ledger.every("invitations", waiting=True)
    assert after["sender"] is None and not is_in(anna, ledger)
    ledger.post(f"invitations/{after['id']}/approval")
    assert is_in(anna, ledger)


def test_a_slip_in_an_id_is_pointed_out_and_a_merge_tells_each_side_of_the_other(mailed):
    ledger = mailed.ledger()
    ledger.send([invoice("1", "Alder SRL", "B", 5)])
    joined(mailed, ledger, "Alder SRL", "cfo@alder.example")
    assert invite(ledger, "alder srl")["similar_firms"] == ["Alder SRL"]
    Someone(mailed, ANNA).accept(mailed.inbox.link(ANNA))
    ledger.post("firm/merge", {"other": "alder srl"}, firm="Alder SRL")
    assert ANNA in mailed.inbox.next("cfo@alder.example", "Someone new")


def test_a_list_gives_one_iban_to_no_two_firms(ledger):
    rows = f"Id,IBAN\nA,{iban(1)}\nB,{iban(1)}\nC,{iban(3)}\n"
    first = ok(ledger.http.post("invitation-lists", content=rows))["firms"]
    later = ok(ledger.http.post("invitation-lists", content=f"Id,IBAN\nD,{iban(3)}\n"))["firms"]
    assert [(f["iban"], len(f["notes"])) for f in first + later] == [
        (None, 1),
        (None, 1),
        (iban(3), 0),
        (None, 1),
    ]
