"""One firm's side of clearing by consent: it proposes and answers on the ledger, within limits."""

from collections.abc import Callable
from pathlib import Path

import httpx
import msgspec
from msgspec import Struct

from commonday.agents import folder
from commonday.agents.connection import Connection, RefusedError
from commonday.kernel.consent.bargaining import Limits, answer, as_offer, worth_proposing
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
        self._file, self._memory = state / "state.json", Memory()
        if self._file.exists():
            self._memory = msgspec.json.decode(self._file.read_bytes(), type=Memory)

    def advertise(self, a2a_url: str | None = None) -> None:
        advert = {"public_key": self.signer.public_key, "kinds": sorted(self.limits.kinds)}
        advert |= {"a2a_url": a2a_url} if a2a_url else {}
        self.firm = self.api.send(FirmAdvertised, "advertisement", advert, "PUT").firm
        self.say(f"Acting for {self.firm}.")

    def report(self, outage: Exception) -> None:
        self.say(f"The service can't be used just now ({outage}). Trying again.")

    def look(self) -> list[ProposalView]:
        """Answer what is open, then propose. Returns them all as it left them."""
        seen = [self._respond(proposal) for proposal in reversed(self.open_proposals())]
        # A lapsed one may still hold its legs, until the service gets round to it.
        ongoing = (ProposalStatus.OPEN, ProposalStatus.EXPIRED)
        busy = [(leg.debtor, leg.creditor) for p in seen if p.status in ongoing for leg in p.legs]
        return seen + [self._respond(proposal) for proposal in self._propose(busy)]

    def open_proposals(self) -> list[ProposalView]:
        return self.api.get(Page[ProposalView], "proposals", open=True, limit=1000).items

    def read(self, number: int) -> ProposalView:
        return self.api.get(ProposalView, f"proposals/{number}")

    def decline(self, number: int) -> ProposalView:
        try:
            return self.api.send(ProposalView, f"proposals/{number}/decline")
        except RefusedError:  # it has just ended in some other way
            return self.read(number)

    def _agreed(self) -> int:
        if self.limits.max_amount_cents is None:
            return 0
        return self.api.get(Agreed, "agreed", days=self.limits.period_days).total_cents

    def _respond(self, proposal: ProposalView) -> ProposalView:
        """Take each step that is this firm's: its own counter-offer needs its signature too."""
        while proposal.awaits_firm and proposal.to_sign:
            agreed = 0 if proposal.signed_by else self._agreed()
            step, body = self._decide(proposal, proposal.to_sign, agreed)
            number, version = proposal.id, proposal.version
            try:
                proposal = self.api.send(ProposalView, f"proposals/{number}/{step}", body)
                self.say(f"Proposal {number}, version {version}: {step}.")
            except RefusedError as refusal:
                self.say(f"Proposal {number}: {refusal}")
                proposal = self.read(number)
                moved = proposal.version != version or (step == "sign" and self._agreed() > agreed)
                # Unless something has moved, it can't succeed, and shouldn't keep its holds.
                if proposal.status is ProposalStatus.OPEN and not moved:
                    return self.decline(number)
        return proposal

    def _decide(self, proposal: ProposalView, terms: ToSign, agreed: int) -> tuple[str, object]:
        """The step to take, and its request's body."""
        if proposal.signed_by:
            return "commit", None
        decision = answer(self.limits, as_offer(proposal, terms), agreed)
        if decision == "refuse":
            return "decline", None
        body: dict[str, object] = {"version": terms.version}
        if decision == "sign":
            if self.limits.max_amount_cents is not None:
                body["if_agreed"] = {"days": self.limits.period_days, "total_cents": agreed}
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
        made, agreed = [], self._agreed() if fresh else 0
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
