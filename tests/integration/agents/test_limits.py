"""An agent's cap on the amount holds over all that the firm agrees to."""

from datetime import timedelta
from itertools import product

import pytest

from commonday.agents.agent import Agent
from commonday.agents.connection import Connection
from commonday.kernel.consent.bargaining import Limits
from tests.parties import Party
from tests.processes import command
from tests.site import invoice, ok, refused

pytestmark = pytest.mark.full

BOOK = [invoice(x + y, x, y, 10_000, due="2025-03-31") for x, y in ("AB", "BC")]


def agent_for(ledger, firm, folder, **limits):
    agent = Agent(Connection(ledger.firm(firm).http), Limits(**limits), folder, lambda _: None)
    agent.advertise()
    return agent


@pytest.fixture
def ledger(site):
    ledger = site.ledger(clearing="consent")
    ledger.send(BOOK)
    return ledger


def offer(agent, proposer, other, cents):
    """The others sign whatever the agent leaves of it. Returns what is committed."""
    number = proposer.propose("ABC", amount_cents=cents)
    agent.look()
    proposer.sign(number), other.sign(number)
    agent.look()
    ended = agent.read(number)
    return ended.amount_cents if ended.status == "committed" else ended.status


@pytest.mark.parametrize("capped", "ABC")
def test_ten_slices_get_no_more_than_one_offer_would(ledger, tmp_path, capped):
    agent = agent_for(ledger, capped, tmp_path, max_amount_cents=2500, propose=False)
    one, other = (Party(ledger, firm) for firm in "ABC" if firm != capped)
    numbers = [ledger.post("proposals", {"route": list("ABC"), "amount_cents": 1000})["id"]]
    numbers += [ledger.post("proposals", {"route": list("ABC"), "amount_cents": 1000})["id"]]
    agent.look()  # what it has signed counts before anything is committed
    for _ in range(8):
        numbers += [ledger.post("proposals", {"route": list("ABC"), "amount_cents": 1000})["id"]]
    agent.look()
    assert agent.api.http.get("agreed").json() == {
        "since": "2025-01-01",
        "committed_cents": 0,
        "signed_cents": 2500,
        "total_cents": 2500,
    }
    for number in numbers:
        one.sign(number), other.sign(number)
    agent.look(), agent.look()
    assert [agent.read(n).status for n in numbers] == ["committed"] * 3 + ["refused"] * 7
    assert ledger.verified()["instruction_cents"] == 2500


def test_the_total_outlives_a_lost_folder_and_a_new_day_until_the_period_has_passed(
    ledger, tmp_path
):
    limits = {"max_amount_cents": 2500, "period_days": 3}
    b, c = Party(ledger, "B"), Party(ledger, "C")
    assert offer(agent_for(ledger, "A", tmp_path / "first", **limits), b, c, 2000) == 2000
    ledger.run()
    agent = agent_for(ledger, "A", tmp_path / "second", **limits)
    assert offer(agent, b, c, 2000) == 500
    ledger.run()
    assert offer(agent, b, c, 1) == "refused"
    ledger.run()  # the first day has left the period, and the second has not
    assert offer(agent, b, c, 3000) == 2000


def test_a_signature_that_is_void_or_has_lapsed_gives_its_room_back(own_site, tmp_path):
    ledger = own_site.ledger(clearing="consent")
    ledger.send(BOOK)
    agent = agent_for(ledger, "A", tmp_path, max_amount_cents=2500)
    b, c = Party(ledger, "B"), Party(ledger, "C")
    stalled = b.propose("ABC", amount_cents=2500, lifetime_seconds=60)
    agent.look()
    waiting = b.propose("ABC", amount_cents=100)
    agent.look()  # it isn't refused for what may come to nothing
    assert (agent.read(waiting).status, agent.read(waiting).signed_by) == ("open", [])
    ok(b.step(waiting, "decline"))
    ok(c.step(stalled, "counter", {"version": 1, "amount_cents": 2000, "lifetime_seconds": 60}))
    assert offer(agent, b, c, 700) == 500
    own_site.now += timedelta(seconds=60)
    assert offer(agent, b, c, 2500) == 2000


def test_an_intermediary_proposes_no_more_than_its_cap_over_all_routes(ledger, tmp_path):
    ledger.send([invoice(x + y, x, y, 9000) for x, y in ("DB", "BE")])
    others = [Party(ledger, firm) for firm in "ACDE"]
    agent = agent_for(ledger, "B", tmp_path, max_amount_cents=12_000)
    for _ in range(3):
        for proposal in agent.look():
            for party in others:
                if party.api.http.get(f"proposals/{proposal.id}").is_success:
                    party.sign(proposal.id)
    assert [each["amount_cents"] for each in ledger.every("operations")] == [10_000, 1200]


def test_a_cap_on_each_offer_is_another_limit_and_room_below_the_least_is_refused(ledger, tmp_path):
    limits = {"max_offer_cents": 1000, "max_amount_cents": 2050, "min_amount_cents": 100}
    agent, b, c = agent_for(ledger, "A", tmp_path, **limits), Party(ledger, "B"), Party(ledger, "C")
    assert [offer(agent, b, c, 5000) for _ in range(3)] == [1000, 1000, "refused"]


def test_two_agents_of_one_firm_cannot_both_spend_the_same_room(ledger, tmp_path):
    first, second = (agent_for(ledger, "A", tmp_path, max_amount_cents=2500) for _ in "12")
    b, _ = Party(ledger, "B"), Party(ledger, "C")
    numbers = [b.propose("ABC", amount_cents=2000)]
    send = first.api.send

    def overtaken(*arguments):
        """Between its reading of the total and its signature, the other signs."""
        first.api.send = send
        numbers.append(b.propose("ABC", amount_cents=2000))
        second._respond(second.read(numbers[1]))
        return send(*arguments)

    first.api.send = overtaken
    first.look()
    assert [(p.amount_cents, p.signed_by) for p in map(first.read, numbers)] == [
        (500, ["A"]),
        (2000, ["A"]),
    ]


def test_a_counter_offer_does_not_tell_what_was_agreed_with_others():
    limits = Limits(max_amount_cents=60_000)
    assert {limits.allowed(80_000, agreed) for agreed in (12_001, 12_345, 18_000)} == {42_000}
    assert [limits.allowed(cents, 12_345) for cents in (47_655, 47_656)] == [47_655, 42_000]
    for cap in range(40):
        limits = Limits(max_amount_cents=cap)
        for agreed, cents in product(range(45), repeat=2):
            assert 0 <= limits.allowed(cents, agreed) <= min(cents, max(0, cap - agreed))


def test_an_agent_whose_key_was_replaced_leaves_the_proposals_to_the_person(ledger, tmp_path):
    agent, said = agent_for(ledger, "A", tmp_path, min_amount_cents=50), []
    agent.say = said.append
    _, b, _ = (Party(ledger, firm) for firm in "ABC")
    numbers = [b.propose("ABC", amount_cents=cents) for cents in (10, 100)]
    agent.look(), agent.look()
    assert [agent.read(number).status for number in numbers] == ["open", "open"]
    assert [line[:6] for line in said] == ["Paused"]
    agent.advertise(), agent.look()
    assert [(p.status, p.signed_by) for p in map(agent.read, numbers)] == [
        ("refused", []),
        ("open", ["A"]),
    ]


def test_a_firm_is_told_no_total_but_its_own(ledger):
    assert "no other firm" in refused(ledger.firm("A").http.get("agreed?firm=B"), 404)


def test_the_state_of_the_released_agent_still_opens(ledger, tmp_path):
    tried = '{"kind": "path", "route": ["A", "B", "C"], "amount_cents": 10000}'
    (tmp_path / "state.json").write_text(f'{{"cursor":"7","day":"2025-01-01","tried":[{tried}]}}')
    Party(ledger, "A"), Party(ledger, "C")
    agent = agent_for(ledger, "B", tmp_path)
    assert agent.look() == []
    ledger.run()
    assert [proposal.amount_cents for proposal in agent.look()] == [10_000]


@pytest.mark.parametrize("line", ["period_days = 0", "max_amount_cents = 1.5", "max_total = 1"])
def test_a_limit_that_cannot_be_kept_stops_the_agent_from_starting(tmp_path, line):
    (file := tmp_path / "limits.toml").write_text(line)
    done = command("agent", "--ledger", "x", "--key", "k", "--state", tmp_path, "--limits", file)
    assert done.returncode == 1 and line.split()[0] in done.stderr.partition("The limits")[0]
