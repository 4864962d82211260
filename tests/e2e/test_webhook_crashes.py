"""Real workers, killed while they deliver. The only URLs given are this test's own receivers."""

import threading

import pytest

from tests.processes import Process, Server, eventually
from tests.receivers import Receiver
from tests.site import create_ledger, invoice

pytestmark = pytest.mark.full
ALLOW = {"COMMONDAY_PRIVATE_ADDRESSES": "allow"}


def test_no_event_is_lost_when_workers_are_killed(tmp_path):
    stalls, over = {100, 450}, threading.Event()

    def answer(request):
        if len(receiver.posts) in stalls:
            over.wait()
        return 200

    with Server(tmp_path, "--no-worker", **ALLOW) as server, Receiver(answer) as receiver:
        workers = [
            Process(tmp_path / f"{n}.log", "worker", "--data", server.data, **ALLOW)
            for n in range(2)
        ]
        ledger = create_ledger(server.url)
        made = ledger.post("webhooks", {"url": f"http://127.0.0.1:{receiver.port}/"})
        ledger.send([invoice(str(n), "A", "B", 1 + n) for n in range(600)])
        try:
            for stall in sorted(stalls):
                [worker.start() for worker in workers]
                receiver.got(stall)
                [worker.kill() for worker in workers]
            with workers[0], workers[1]:
                path = f"webhooks/{made['id']}"
                eventually(lambda: ledger.get(path)["pending"] == 0)
        finally:
            over.set()
            [worker.kill() for worker in workers if worker.process]
        assert len(ledger.every(f"{path}/deliveries", status="delivered")) == 600
    seqs = [post.verified(made["secret"])["seq"] for post in receiver.posts]
    assert list(dict.fromkeys(seqs)) == list(range(2, 602)) and len(seqs) > 600
    assert len({post.headers["webhook-id"] for post in receiver.posts}) == 600
    assert not any(made["secret"] in process.output for process in (server, *workers))
