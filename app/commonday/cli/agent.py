"""`commonday agent`: one firm's side of clearing by consent."""

import json
import os
import signal
import threading
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

import httpx
import msgspec

from commonday.cli import terminal
from commonday.cli.arguments import CommandError
from commonday.cli.send import client
from commonday.formats.parties import canonical_firm
from commonday.kernel.consent.bargaining import Limits, Offer, answer, worth_proposing
from commonday.kernel.invoice import day_of, iso
from commonday.store.sealing import Signer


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


def as_offer(proposal: dict[str, Any]) -> Offer:
    """Judged from the very statement that would be signed."""
    terms = proposal["to_sign"]
    me, orders = terms["firm"], terms["instructions"]
    others = {
        part.get(side)
        for part in terms["legs"] + orders
        for side in ("debtor", "creditor", "payer", "payee")
    }
    dates = zip(orders, proposal["own_due_dates"], strict=True)
    return Offer(
        proposal["kind"],
        "intermediary" if not orders else "payer" if orders[0]["payer"] == me else "payee",
        terms["version"],
        terms["amount_cents"],
        terms["compensation_cents"],
        others - {me, None},
        [(order["amount_cents"], day_of(order["due_date"]), day_of(own)) for order, own in dates],
    )


class Agent:
    """The service holds the proposals, so all it must remember is its key and what it has tried."""

    def __init__(self, api: httpx.Client, limits: Limits, folder: Path) -> None:
        self.api, self.limits, self.file = api, limits, folder / "state.json"
        if not (key := folder / "firm.key").exists():
            Signer.from_seed(os.urandom(32)).save(key)
        self.signer, self.started = Signer.load(key), False
        self.state = {"cursor": "0", "day": "", "tried": []}
        if self.file.exists():
            self.state = json.loads(self.file.read_text())

    def call(self, method: str, path: str, body: Any = None, **params: Any) -> Any:
        reply = self.api.request(method, path, json=body, params=params)
        if reply.status_code >= 500:
            reply.raise_for_status()
        if reply.is_success:
            return reply.json()
        detail = (
            reply.json().get("detail")
            if "json" in reply.headers.get("content-type", "")
            else reply.text[:200]
        )
        raise (RefusedError if reply.status_code in (409, 422, 429) else CommandError)(detail)

    def look(self) -> None:
        if not self.started:
            advert = {"public_key": self.signer.public_key, "kinds": sorted(self.limits.kinds)}
            say(f"Acting for {self.call('PUT', 'advertisement', advert)['firm']}.")
        news = self.call("GET", "feed", cursor=self.state["cursor"], limit=1000)
        proposals = self.call("GET", "proposals", open=True, limit=1000)["items"]
        if news["items"] or not self.started:
            for proposal in proposals:
                self.respond(proposal)
        self.state["cursor"], self.started = news["next_cursor"], True
        self.propose([(leg["debtor"], leg["creditor"]) for p in proposals for leg in p["legs"]])
        draft = self.file.with_suffix(".new")
        draft.write_text(json.dumps(self.state))
        draft.replace(self.file)

    def respond(self, proposal: dict[str, Any]) -> None:
        path, version = f"proposals/{proposal['id']}", proposal["version"]
        step, body = "commit", None
        if not proposal["signed_by"]:
            decision = answer(self.limits, as_offer(proposal))
            if decision == "sign":
                signature = self.signer.sign("consent", proposal["to_sign"])
                step, body = "sign", {"version": version, "signature": signature}
            elif decision == "refuse":
                step = "decline"
            else:
                step, body = "counter", {"version": version, "amount_cents": decision.cents}
                body |= {
                    "due_date": decision.due and iso(decision.due),
                    "compensation_cents": decision.compensation,
                }
        elif proposal["signatures"] < proposal["parties"]:
            return
        try:
            self.call("POST", f"{path}/{step}", body)
            say(f"Proposal {proposal['id']}, version {version}: {step}.")
        except RefusedError as refusal:
            say(f"Proposal {proposal['id']}: {refusal}")
            # Unless someone else has moved it on, it can't succeed, and shouldn't keep its holds.
            now = self.call("GET", path)
            if (now["status"], now["version"]) == ("open", version):
                self.api.post(f"{path}/decline")

    def propose(self, busy: list[tuple[str, str]]) -> None:
        found = self.call("GET", "opportunities", limit=1000)
        if found["day"] != self.state["day"]:
            self.state |= {"day": found["day"], "tried": []}
        # The same route and amount is offered once a day, or a refusal would be pestered for ever.
        tried: Any = self.state["tried"]
        fresh = [(tuple(x["route"]), x["amount_cents"]) for x in found["items"] if x not in tried]
        for route, cents in worth_proposing(self.limits, fresh, busy, ()):
            tried += [x for x in found["items"] if tuple(x["route"]) == route]
            try:
                made = self.call("POST", "proposals", {"route": route, "amount_cents": cents})
                say(f"Proposal {made['id']}: proposed {' > '.join(route)}.")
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
        except ValueError:
            raise CommandError(
                f"The files in {given.state} are damaged. Use a new folder."
            ) from None
        while not stopping.is_set():
            try:
                worker.look()
            except (httpx.HTTPError, RefusedError) as error:
                say(f"The service can't be used just now ({error}). Trying again.")
            stopping.wait(max(given.interval, 0.05))
