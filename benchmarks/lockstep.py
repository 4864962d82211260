"""Send the same seeded requests to a release and to today's code, and compare every answer."""

import json
import re
from collections import Counter
from random import Random

from commonday.kernel.invoice import day_of, iso
from tests.parties import Party
from tests.released.narrowing import changed
from tests.site import WAIT, create_ledger, invoice

FIRMS = "ABCD"
MODES = ["on_performance", "instruction_only", "novation"]
POLICIES = [{"name": "path"}, {"name": "deadline", "max_legs": 4, "notice_days": 9}, {}]
ACTIONS = "confirm reject payment payment payment credit_note cancel dispute release reschedule"
# Salts, hashes, keys and times are all that may differ.
_DRAWN = re.compile(rb"[0-9a-f]{16,}|(?<=/)[0-9a-f]{8}\b|CD[0-9a-f]{10}|\d{4}-\d\d-\d\dT[\d:.]+Z")


def masked(content: bytes) -> bytes:
    return _DRAWN.sub(b"*", content)


class Lockstep:
    def __init__(self, urls: list[str], seed: int, statuses: Counter[int]) -> None:
        self.rng, self.statuses = Random(seed), statuses
        self.today, self.rows = day_of("2025-01-01"), []
        settings = {"discharge": MODES[seed % 3], "grace_days": seed % 2 * 3, "clearing": "both"}
        policy = POLICIES[seed // 3 % 3]
        ledgers = [create_ledger(url, policy, id=f"s{seed}", **settings) for url in urls]
        self.parties = [{firm: Party(ledger, firm) for firm in FIRMS} for ledger in ledgers]
        self.sides = [
            {None: ledger, **{firm: party.api for firm, party in parties.items()}}
            for ledger, parties in zip(ledgers, self.parties, strict=True)
        ]

    def same(self, answers):
        old, new = answers
        where = f"{old.request.method} {old.request.url} {old.request.content[:500]}"
        assert old.status_code == new.status_code < 500, f"{where}: {old.text} and {new.text}"
        self.statuses[old.status_code] += 1
        if not old.headers["content-type"].endswith(("/json", "+json")):
            assert masked(old.content) == masked(new.content), where
            return None
        was, now = (json.loads(masked(answer.content)) for answer in answers)
        assert not (found := list(changed(was, now))), f"{where}: {found}"
        return was

    def ask(self, who, method, path, body=None):
        return self.same(
            [side[who].http.request(method, path, json=body, headers=WAIT) for side in self.sides]
        )

    def some(self, path):
        found = self.ask(None, "GET", f"{path}limit=1000")["items"]
        return found and self.rng.choice(found[-6:])

    def maybe(self, **values):
        return {name: value for name, value in values.items() if self.rng.random() < 0.5}

    def someone(self, *firms):
        return self.rng.choice([None, *firms, *firms, self.rng.choice(FIRMS)])

    def cents(self):
        return self.rng.choice([5, 10, 10, 20, self.rng.randint(1, 99)])

    def send(self):
        rng, (debtor, creditor) = self.rng, self.rng.sample(FIRMS, 2)
        issued = self.today + rng.randint(-3, 2)
        dates = iso(issued), iso(issued + rng.randint(0, 15))
        new = invoice(f"u{len(self.rows)}", debtor, creditor, rng.randint(20, 99), *dates)
        rows = [new, *rng.choices(self.rows[-10:] or [new], k=rng.randint(0, 3))]
        self.rows.append(new)
        statuses = [""] * 6 + ["paid", "disputed"]
        paid = [0, 0, 0, 0, 10, 25, 60]
        rows = [row | {"status": rng.choice(statuses), "paid": rng.choice(paid)} for row in rows]
        self.ask(self.someone(debtor, creditor), "POST", "invoices", {"invoices": rows})

    def invoice_change(self, row):
        action = self.rng.choice(ACTIONS.split())
        change = {"uid": row["uid"], "action": action}
        change |= self.maybe(reference=self.rng.choice(["TX1", "TX2", ""]))
        if action in ("payment", "credit_note") or self.rng.random() < 0.05:
            change |= self.maybe(amount_cents=self.cents())
        if action == "reschedule" or self.rng.random() < 0.03:
            change["due_date"] = iso(self.today + self.rng.choice([-9, 5, 5, 9]))
        return change

    def change(self):
        row = self.rng.choice(self.rows[-10:])
        who = self.someone(row["debtor"], row["creditor"])
        changes = [self.invoice_change(row) for _ in range(self.rng.choice([1, 1, 2, 5]))]
        self.submit(who, "invoice", "uid", changes)

    def settle(self):
        if one := self.some("instructions?"):
            changes = []
            for _ in range(self.rng.choice([1, 1, 2, 4])):
                action = self.rng.choice(["payment", "payment", "payment", "finalize", "fail"])
                wrong = self.rng.random() < 0.05
                field = "returned_cents" if (action == "fail") != wrong else "amount_cents"
                terms = self.maybe(**{field: self.cents()}, reference="TX1")
                changes.append({"id": one["id"], "action": action, **terms})
            self.submit(self.someone(one["payer"], one["payee"]), "instruction", "id", changes)

    def submit(self, who, subject, key, changes):
        if len(changes) == 1:
            self.ask(who, "POST", f"{subject}s/{changes[0].pop(key)}/changes", changes[0])
        else:
            path = f"{subject}-changes?strict={self.rng.random() < 0.2}"
            self.ask(who, "POST", path, {"changes": changes})

    def answer(self):
        if one := self.some("requests?"):
            word = self.rng.choice(["confirm", "decline"])
            self.ask(self.someone(one["by"], one["awaits"]), "POST", f"requests/{one['id']}/{word}")

    def advance(self):
        self.ask(None, "GET", "preview")
        self.today = day_of(self.ask(None, "POST", "runs")["result"]["cleared_through"]) + 1

    def restrict(self):
        firm, other = self.rng.sample(FIRMS, 2)
        terms = self.maybe(max_acceleration_days=4, max_exposure_cents=60, never_pay=[other, "Z"])
        entry = self.maybe(name=f"{firm} Ltd", aliases=[self.rng.choice([other, "Z", f"{firm}2"])])
        method, path, body = self.rng.choice(
            [
                ("PUT", "mandate", terms),
                ("DELETE", "mandate", None),
                ("PUT", "block", {"blocked": self.rng.random() < 0.2}),
                *[("PATCH", "firm", entry | {"iban": "DE89 3704 0044 0532 0130 00"})] * 3,
            ]
        )
        self.ask(self.rng.choice([None, None, firm]), method, f"{path}?firm={firm}", body)

    def file(self):
        body = self.maybe(due_by=iso(self.today + 5))
        made = self.ask(firm := self.rng.choice(FIRMS), "POST", "payment-files", body)
        if "id" in made:
            self.ask(firm, "GET", f"payment-files/{made['id']}")

    def propose(self):
        if self.rng.random() < 0.2:
            self.ask(None, "POST", "preview/proposals")
        elif found := self.ask(firm := self.rng.choice(FIRMS), "GET", "opportunities")["items"]:
            terms = self.maybe(amount_cents=self.cents(), compensation_cents=1)
            self.ask(firm, "POST", "proposals", {"route": found[0]["route"], **terms})

    def negotiate(self):
        if not (one := self.some("proposals?open=true&")):
            return
        firms = sorted({leg[side] for leg in one["legs"] for side in ("debtor", "creditor")})
        for firm in self.rng.sample(firms, self.rng.choice([2, len(firms), len(firms)])):
            self.same([parties[firm].sign(one["id"]) for parties in self.parties])
        step = self.rng.choice(["commit", "commit", "counter", "decline"])
        terms = {"version": one["version"], **self.maybe(due_date=iso(self.today + 3))}
        body = terms if step == "counter" else None
        self.ask(self.someone(*firms), "POST", f"proposals/{one['id']}/{step}", body)

    def run(self, steps: int) -> None:
        kinds = {self.send: 8, self.change: 8, self.settle: 5, self.answer: 3, self.advance: 1.5}
        kinds |= {self.restrict: 2, self.file: 1.5, self.propose: 2, self.negotiate: 2}
        for step in [self.send] * 5 + self.rng.choices([*kinds], [*kinds.values()], k=steps):
            step()
        for firm in FIRMS:
            for path in ("firm", "feed?limit=1000", "statement?from=2025-01-04", "proposals"):
                self.ask(firm, "GET", path)
            self.ask(firm, "GET", "statement?format=html")
        for row in self.rows:
            self.ask(None, "GET", f"invoices/{row['uid']}")
        self.ask(None, "GET", "summary"), self.ask(None, "GET", "log")
        self.sides[1][None].verified()
