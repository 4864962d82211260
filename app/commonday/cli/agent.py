"""`commonday agent`: one firm's side of clearing by consent."""

import os
import signal
import threading
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import TypeVar

import httpx
import msgspec
from msgspec import Struct

from commonday.cli import terminal
from commonday.cli.arguments import CommandError
from commonday.cli.send import client
from commonday.formats.parties import canonical_firm
from commonday.kernel.consent.bargaining import Limits, Offer, answer, worth_proposing
from commonday.kernel.consent.views import (
    Opportunities,
    Opportunity,
    ProposalStatus,
    ProposalView,
    ToSign,
)
from commonday.kernel.events import FirmAdvertised
from commonday.kernel.invoice import day_of, iso
from commonday.service.pages import Page
from commonday.store.sealing import Signer

T = TypeVar("T")


class RefusedError(Exception):
    """The service refused one step, as when another firm got there first."""


def read_limits(path: str | None) -> Limits:
    try:
        stated = tomllib.loads(Path(path).read_text("utf-8-sig")) if path else {}
        limits = msgspec.convert(stated, Limits)
    except (ValueError, msgspec.ValidationError) as error:
        known = ", ".join(Limits.__struct_fields__)
        raise CommandError(f"{path}: {error}. The limits are TOML, and may set {known}.") from None
    return msgspec.structs.replace(
        limits, never_with=frozenset(map(canonical_firm, limits.never_with))
    )


def as_offer(proposal: ProposalView, terms: ToSign) -> Offer:
    """Judged from the very statement that would be signed."""
    me, orders = terms.firm, terms.instructions
    others = {firm for leg in terms.legs for firm in (leg.debtor, leg.creditor)}
    others |= {firm for order in orders for firm in (order.payer, order.payee)}
    dates = zip(orders, proposal.own_due_dates or (), strict=True)
    return Offer(
        kind=proposal.kind,
        role="intermediary" if not orders else "payer" if orders[0].payer == me else "payee",
        version=terms.version,
        cents=terms.amount_cents,
        compensation=terms.compensation_cents,
        others=others - {me},
        timing=[(order.amount_cents, day_of(order.due_date), day_of(own)) for order, own in dates],
    )


class Memory(Struct):
    cursor: str = "0"
    day: str = ""
    tried: list[Opportunity] = []


class News(Struct):
    items: list[object]
    next_cursor: str


class Agent:
    """The service holds the proposals, so all it must remember is its key and what it has tried."""

    def __init__(self, api: httpx.Client, limits: Limits, folder: Path) -> None:
        self.api, self.limits, self.file = api, limits, folder / "state.json"
        if not (key := folder / "firm.key").exists():
            Signer.from_seed(os.urandom(32)).save(key)
        self.signer, self.started, self.memory = Signer.load(key), False, Memory()
        if self.file.exists():
            self.memory = msgspec.json.decode(self.file.read_bytes(), type=Memory)

    def call(
        self, shape: type[T], method: str, path: str, body: object = None, **params: str | int
    ) -> T:
        reply = self.api.request(method, path, json=body, params=params)
        if reply.status_code >= 500:
            reply.raise_for_status()
        if reply.is_success:
            return msgspec.json.decode(reply.content, type=shape)
        detail = (
            reply.json().get("detail")
            if "json" in reply.headers.get("content-type", "")
            else reply.text[:200]
        )
        raise (RefusedError if reply.status_code in (409, 422, 429) else CommandError)(detail)

    def look(self) -> None:
        if not self.started:
            advert = {"public_key": self.signer.public_key, "kinds": sorted(self.limits.kinds)}
            say(f"Acting for {self.call(FirmAdvertised, 'PUT', 'advertisement', advert).firm}.")
        news = self.call(News, "GET", "feed", cursor=self.memory.cursor, limit=1000)
        proposals = self.call(Page[ProposalView], "GET", "proposals", open=True, limit=1000).items
        if news.items or not self.started:
            for proposal in proposals:
                self.respond(proposal)
        self.memory.cursor, self.started = news.next_cursor, True
        self.propose([(leg.debtor, leg.creditor) for p in proposals for leg in p.legs])
        draft = self.file.with_suffix(".new")
        draft.write_bytes(msgspec.json.encode(self.memory))
        draft.replace(self.file)

    def respond(self, proposal: ProposalView) -> None:
        path, version = f"proposals/{proposal.id}", proposal.version
        step, body = "commit", None
        if not proposal.signed_by and proposal.to_sign:
            step, body = self.decide(proposal, proposal.to_sign)
        elif proposal.signatures < proposal.parties:
            return
        try:
            self.call(ProposalView, "POST", f"{path}/{step}", body)
            say(f"Proposal {proposal.id}, version {version}: {step}.")
        except RefusedError as refusal:
            say(f"Proposal {proposal.id}: {refusal}")
            # Unless someone else has moved it on, it can't succeed, and shouldn't keep its holds.
            now = self.call(ProposalView, "GET", path)
            if now.status is ProposalStatus.OPEN and now.version == version:
                self.api.post(f"{path}/decline")

    def decide(self, proposal: ProposalView, terms: ToSign) -> tuple[str, object]:
        """The step to take, and its request's body."""
        decision = answer(self.limits, as_offer(proposal, terms))
        if decision == "refuse":
            return "decline", None
        if decision == "sign":
            return "sign", {
                "version": terms.version,
                "signature": self.signer.sign("consent", terms),
            }
        return "counter", {
            "version": terms.version,
            "amount_cents": decision.cents,
            "due_date": iso(decision.due) if decision.due else None,
            "compensation_cents": decision.compensation,
        }

    def propose(self, busy: list[tuple[str, str]]) -> None:
        found = self.call(Opportunities, "GET", "opportunities", limit=1000)
        if found.day != self.memory.day:
            self.memory.day, self.memory.tried = found.day, []
        # The same route and amount is offered once a day, or a refusal would be pestered for ever.
        tried = self.memory.tried
        fresh = [(x.route, x.amount_cents) for x in found.items if x not in tried]
        for route, cents in worth_proposing(self.limits, fresh, busy, ()):
            tried += [x for x in found.items if x.route == route]
            try:
                body = {"route": route, "amount_cents": cents}
                made = self.call(ProposalView, "POST", "proposals", body)
                say(f"Proposal {made.id}: proposed {' > '.join(route)}.")
            except RefusedError as refusal:
                say(f"Could not propose {' > '.join(route)}: {refusal}")


def say(text: str) -> None:
    print(terminal.printable(text), flush=True)


def agent(given: Namespace) -> None:
    stopping = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    with client(given) as api:
        try:
            worker = Agent(api, read_limits(given.limits), Path(given.state))
        except (ValueError, msgspec.DecodeError):
            raise CommandError(
                f"The files in {given.state} are damaged. Use a new folder."
            ) from None
        while not stopping.is_set():
            try:
                worker.look()
            except (httpx.HTTPError, RefusedError) as error:
                say(f"The service can't be used just now ({error}). Trying again.")
            stopping.wait(max(given.interval, 0.05))
