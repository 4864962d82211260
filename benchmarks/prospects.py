"""How well the ranking of firms that haven't joined agrees with simulating each one's joining."""

from collections import Counter
from random import Random

from scipy.stats import spearmanr

from benchmarks.harness import Bench, ingest, row, timed
from commonday.analysis import prospects, scope
from commonday.analysis.generated import generate
from commonday.analysis.prospects import Prospect
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice
from tests.site import Ledger

TOP = 10
SAMPLE = 400
"""The most firms to simulate, one by one."""


def against_simulation(bench: Bench) -> None:
    for shape, policy, share in (
        ("small", "deadline", 0.2),
        ("small", "deadline", 0.6),
        ("small", "path", 0.6),
        ("2022", "path", 0.6),
    ):
        _alone(shape, Policy(policy), share)
    _all_together("2022", Policy("deadline"))
    with bench.server() as server:
        for shape in ("2022", "2020"):
            ingest(server.api, shape, bench.file(shape))
            _speed(Ledger(server.url, shape), generate(shape))


def _joined(invoices: list[Invoice], share: float) -> set[str]:
    firms = sorted({firm for invoice in invoices for firm in (invoice.debtor, invoice.creditor)})
    return set(Random(1).sample(firms, round(share * len(firms))))


def _alone(shape: str, policy: Policy, share: float) -> None:
    def pmr(firms: set[str]) -> int:
        return sum(operation.pmr for operation in simulate(scope.among(invoices, firms), policy))

    joined = _joined(invoices := generate(shape), share)
    found, before = prospects.rank(invoices, joined), pmr(joined)
    found = Random(1).sample(found, min(SAMPLE, len(found)))
    gains = [pmr(joined | {each.firm}) - before for each in found]
    work = f"`adds_cents`, `{shape}`, `{policy.name}`, {share:.0%} joined"
    _report(work, found, [each.adds_cents for each in found], gains)


def _all_together(shape: str, policy: Policy) -> None:
    found, parts = prospects.rank(invoices := generate(shape), ()), Counter[str]()
    for operation in simulate(invoices, policy):
        parts.update(dict.fromkeys(operation.route, operation.pmr))
    work = f"`if_all_join_cents`, `{shape}`, `{policy.name}`, none joined"
    _report(work, found, [p.if_all_join_cents for p in found], [parts[p.firm] for p in found])


def _report(work: str, found: list[Prospect], estimates: list[int], gains: list[int]) -> None:
    def judged(figures: list[int]) -> str:
        chosen = sorted(range(len(found)), key=lambda n: -figures[n])[:TOP]
        got = sum(gains[n] for n in chosen) / sum(sorted(gains)[-TOP:])
        return f"rho {spearmanr(figures, gains).statistic:.2f}, first {TOP} get {got:.1%}"

    detail = f"{len(found):,} firms; simulated is {sum(gains) / sum(estimates):.0%} of estimated"
    row(
        work,
        judged(estimates),
        "",
        f"{detail}; by face value: {judged([p.mass_cents for p in found])}",
    )


def _speed(ledger: Ledger, invoices: list[Invoice]) -> None:
    ledger.configure(default_mandate={"takes_part": False})
    joined = [{"firm": f, "mandate": {"takes_part": True}} for f in sorted(_joined(invoices, 0.6))]
    for start in range(0, len(joined), 10_000):
        ledger.post("mandates", {"mandates": joined[start : start + 10_000]})
    seconds, found = timed(ledger.get, "prospects")
    detail = f"{len(invoices):,} invoices, {len(joined):,} firms joined, {found['count']:,} not"
    row(f"`GET /prospects` on `{ledger.id}`", f"{seconds:.1f} s", "", detail)
