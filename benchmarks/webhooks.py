"""How fast a backlog reaches a receiver on loopback, beside one that is down."""

from benchmarks.harness import Bench, row, timed
from tests.processes import Server, eventually
from tests.receivers import Receiver
from tests.site import create_ledger, invoice

BACKLOG, FIRMS = 100_000, 1000


def backlog(bench: Bench) -> None:
    (folder := bench.folder / "webhooks").mkdir()
    with (
        Server(folder, COMMONDAY_PRIVATE_ADDRESSES="allow") as server,
        Receiver() as healthy,
        Receiver(lambda request: 503) as down,
    ):
        ledger = create_ledger(server.url)
        for receiver in (healthy, down):
            ledger.post("webhooks", {"url": f"http://127.0.0.1:{receiver.port}/"})
        ledger.send([invoice(str(n), "A", f"B{n % 500}", 1 + n) for n in range(BACKLOG)])
        seconds = timed(eventually, lambda: len(healthy.posts) >= BACKLOG, 3600)[0]
        assert healthy.seqs == list(range(2, BACKLOG + 2))
        detail = f"{seconds:.0f} s, while one that is down got {len(down.posts)} requests"
        row(f"{BACKLOG:,} events to one webhook", f"{BACKLOG / seconds:.0f} a second", "", detail)

        ledger, healthy.posts = create_ledger(server.url), []
        for n in range(FIRMS):
            ledger.post("webhooks", {"url": f"http://127.0.0.1:{healthy.port}/", "firm": f"B{n}"})
        ledger.send([invoice(str(n), "A", f"B{n % FIRMS}", 1 + n) for n in range(10 * FIRMS)])
        seconds = timed(eventually, lambda: len(healthy.posts) >= 10 * FIRMS, 3600)[0]
        assert len(set(healthy.seqs)) == len(healthy.posts)
        row(f"10 events to each of {FIRMS:,} firms", f"{seconds:.0f} s", "", "")
