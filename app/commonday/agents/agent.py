"""One firm's side of clearing by consent: it proposes and answers on the ledger, within limits."""

from collections.abc import Callable
from pathlib import Path

import httpx
from msgspec import Struct

from commonday.agents import folder
from commonday.agents.connection import Connection, RefusedError
from commonday.kernel.consent.bargaining import (
    Limits,
    answer_or_wait,
    as_offer,
    worth_proposing,
)
from commonday.kernel.consent.views import (
    Agreed,
    Opportunities,
    Opportunity,
    ProposalStatus,
    ProposalView,
    ToSign,
)
from commonday.kernel.events import FirmAdvertised
from commonday.kernel.invoice import iso
from commonday.service.pages import Page

OUTAGES = (httpx.HTTPError, RefusedError)
_UNCOUNTED = Agreed(since="", committed_cents=0, signed_cents=0, total_cents=0)
_PAUSED = (
    "Paused: the firm no longer advertises this agent's key. It was replaced, or the firm was "
    "merged. Start the agent again to put its key back."
)


class Memory(Struct):
    day: str = ""
    tried: list[Opportunity] = []


class Agent:
    """The ledger has the proposals and what the firm has agreed to, so all that this must
    remember is its key and what it has tried."""

    def __init__(
        self, api: Connection, limits: Limits, state: Path, say: Callable[[str], None]
    ) -> None:
        self.api, self.limits, self.say = api, limits, say
        self.signer, self.firm = folder.signing_key(state), ""
        self._paused = False
        self._file, self._memory = state / "state.json", Memory()
        if self._file.exists():
            self._memory = folder.kept(self._file, Memory)

    def advertise(self, a2a_url: str | None = None) -> None:
        advert = {"public_key": self.signer.public_key, "kinds": sorted(self.limits.kinds)}
        advert |= {"a2a_url": a2a_url} if a2a_url else {}
        self.firm = self.api.send(FirmAdvertised, "advertisement", advert, "PUT").firm
        self.say(f"Acting for {self.firm}.")

    def report(self, outage: Exception) -> None:
        self.say(f"The service can't be used just now ({outage}). Trying again.")

    def look(self) -> list[ProposalView]:
        """Answer what is open, then propose. Returns them all as it left them."""
        if not self._speaks_for_firm():
            return []
        seen = [self._respond(proposal) for proposal in reversed(self.open_proposals())]
        # A lapsed one may still hold its legs, until the service gets round to it.
        ongoing = (ProposalStatus.OPEN, ProposalStatus.EXPIRED)
        busy = [(leg.debtor, leg.creditor) for p in seen if p.status in ongoing for leg in p.legs]
        return seen + [self._respond(proposal) for proposal in self._propose(busy)]

    def open_proposals(self) -> list[ProposalView]:
        return self.api.get(Page[ProposalView], "proposals", open=True, limit=1000).items

    def read(self, number: int) -> ProposalView:
        return self.api.get(ProposalView, f"proposals/{number}")

    def decline(self, number: int, why: str) -> ProposalView:
        try:
            ended = self.api.send(ProposalView, f"proposals/{number}/decline")
        except RefusedError:  # it has just ended in some other way
            return self.read(number)
        self.say(f"Proposal {number}: decline, since {why}.")
        return ended

    def advertisement(self, firm: str) -> FirmAdvertised | None:
        """Read each time, so that a key that is replaced stops working at once."""
        found = self.api.get(Page[FirmAdvertised], "advertisements", firm=firm).items
        return next((advert for advert in found if advert.firm == firm), None)

    def _speaks_for_firm(self) -> bool:
        """Without the firm's key it could only refuse what a person may want to sign."""
        advert = self.advertisement(self.firm)
        speaks = advert is not None and advert.public_key == self.signer.public_key
        if speaks == self._paused:
            self.say(f"Acting for {self.firm} again." if speaks else _PAUSED)
        self._paused = not speaks
        return speaks

    def _agreed(self) -> Agreed:
        if self.limits.max_amount_cents is None:
            return _UNCOUNTED
        return self.api.get(Agreed, "agreed", days=self.limits.period_days)

    def _respond(self, proposal: ProposalView) -> ProposalView:
        """Take each step that is this firm's: its own counter-offer needs its signature too."""
        while proposal.awaits_firm and proposal.to_sign:
            agreed = _UNCOUNTED if proposal.signed_by else self._agreed()
            if not (chosen := self._decide(proposal, proposal.to_sign, agreed)):
                break
            (step, body), number, version = chosen, proposal.id, proposal.version
            try:
                proposal = self.api.send(ProposalView, f"proposals/{number}/{step}", body)
                self.say(f"Proposal {number}, version {version}: {step}.")
            except RefusedError as refusal:
                self.say(f"Proposal {number}: {refusal}")
                proposal = self.read(number)
                if proposal.status is not ProposalStatus.OPEN or not self._speaks_for_firm():
                    break
                grown = step == "sign" and self._agreed().total_cents > agreed.total_cents
                # Unless something has moved, it can't succeed, and shouldn't keep its holds.
                if proposal.version == version and not grown:
                    return self.decline(number, "that step can't be taken")
        return proposal

    def _decide(
        self, proposal: ProposalView, terms: ToSign, agreed: Agreed
    ) -> tuple[str, object] | None:
        """The step to take, and its request's body."""
        if proposal.signed_by:
            return "commit", None
        decision = answer_or_wait(self.limits, as_offer(proposal, terms), agreed)
        if decision == "wait":
            return None
        if decision == "refuse":
            return "decline", None
        body: dict[str, object] = {"version": terms.version}
        if decision == "sign":
            if self.limits.max_amount_cents is not None:
                body["if_agreed"] = {
                    "days": self.limits.period_days,
                    "total_cents": agreed.total_cents,
                }
            return "sign", body | {"signature": self.signer.sign("consent", terms)}
        return "counter", body | {
            "amount_cents": decision.cents,
            "due_date": iso(decision.due) if decision.due else None,
            "compensation_cents": decision.compensation,
        }

    def _propose(self, busy: list[tuple[str, str]]) -> list[ProposalView]:
        if not self.limits.propose:
            return []
        found = self.api.get(Opportunities, "opportunities", limit=1000)
        # The same route and amount is offered once a day, or a refusal would be pestered for ever.
        tried = self._memory.tried if found.day == self._memory.day else []
        fresh = [(x.route, x.amount_cents) for x in found.items if x not in tried]
        made, agreed = [], self._agreed().total_cents if fresh else 0
        for route, cents in worth_proposing(self.limits, fresh, busy, (), agreed):
            try:
                body = {"route": route, "amount_cents": cents}
                made.append(self.api.send(ProposalView, "proposals", body))
                self.say(f"Proposal {made[-1].id}: proposed {' > '.join(route)}.")
            except RefusedError as refusal:
                self.say(f"Could not propose {' > '.join(route)}: {refusal}")
            tried = tried + [x for x in found.items if x.route == route]
            self._memory = Memory(found.day, tried)
            folder.keep(self._file, self._memory)
        return made
