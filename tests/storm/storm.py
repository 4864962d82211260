"""Break real things while batches, runs, payments, breaks and files are in flight.

The seed fixes the invoices, the worlds, and the kind of each fault and the pause before it.
"""

import random
import time
import uuid
from collections import Counter
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from itertools import count, groupby
from unittest.mock import patch

import httpx

from commonday.analysis.generated import generate
from commonday.kernel.invoice import iso
from tests import processes
from tests.books import as_csv, baseline_lines, line
from tests.processes import NO_TLS, eventually
from tests.site import create_ledger, ok
from tests.world.ports import Http
from tests.world.world import World


class Stubborn(httpx.HTTPTransport):
    """What the docs ask of a client: the same request with the same key, until it is answered."""

    def __init__(self, storm):
        super().__init__(verify=NO_TLS)
        self.storm = storm

    def handle_request(self, request):
        storm, writes = self.storm, request.method != "GET"
        if writes:
            request.headers["Idempotency-Key"] = uuid.uuid4().hex
            names = ("Authorization", "Idempotency-Key")
            headers = "".join(f"{name}: {request.headers[name]}\r\n" for name in names)
            start = f"{request.method} {request.url.raw_path.decode()}"
            storm.site.in_flight = start, request.read(), headers
        answer = eventually(partial(self._answer, request), 300)
        storm.writes += writes
        return answer

    def _answer(self, request):
        assert not self.storm.failed, "another part of the storm failed"
        try:
            (answer := super().handle_request(request)).read()
        except httpx.TransportError:
            self.storm.counts["no answer"] += 1
            return None
        if answer.status_code != 503:
            assert answer.status_code < 500, answer.text
            return answer
        assert answer.headers["retry-after"]
        self.storm.counts[answer.json()["detail"].partition(".")[0]] += 1
        return None


class Storm:
    def __init__(self, installation, folder, seed):
        self.seed, self.rng = seed, random.Random(seed)
        self.site = installation(folder, self.rng)
        self.writes, self.done, self.counts = 0, Counter(), Counter()
        self.over = self.failed = False

    def strike(self, faults):
        kinds = self.site.faults()
        while self.done.total() < faults:
            for fault in self.rng.sample(kinds, len(kinds)):
                # Each fault waits for work to have resumed, so that it lands on something.
                eventually(lambda before=self.writes: self.writes > before or self.failed, 300)
                if self.failed:
                    return
                time.sleep(self.rng.random() * 0.3)
                fault()
                self.done[fault.__name__] += 1
        self.over = True

    def clear_a_year(self, seed):
        invoices = generate("small", seed, scale=2)
        ledger = create_ledger(self.site.server.url, start_date="2022-01-01")
        for _, batch in groupby(invoices, key=lambda invoice: invoice.issued // 30):
            batch = list(batch)
            assert ledger.send(as_csv(batch))["accepted"] == len(batch)
            # Once acknowledged, a job is only watched: it must finish with no one's help.
            job = ok(ledger.http.post("runs", json={"through": iso(batch[-1].issued)}))
            look = partial(ledger.get, f"jobs/{job['id']}")
            eventually(lambda look=look: time.sleep(0.1) or look()["finished_at"], 300)
            assert look()["status"] == "succeeded", look()
        self.counts["years"] += 1
        return partial(self.check_year, ledger, invoices)

    def check_year(self, ledger, invoices):
        summary = ledger.verified()
        assert summary["invoices"] == len(invoices)
        assert summary["mass_cents"] == sum(invoice.cents for invoice in invoices)
        assert len(ledger.every("days")) == invoices[-1].issued - invoices[0].issued + 1
        found = list(map(line, ledger.every("operations")))
        assert found == baseline_lines(invoices, "cycle-then-path")

    def live_a_world(self, seed):
        """It checks its own books as it goes. Later faults must take nothing from its log."""
        world = World(seed, partial(Http, self.site.server.url))
        self.counts.update(world.live() + Counter(worlds=1))
        return partial(self.check_world, world.port.ledger, world.log)

    def check_world(self, ledger, log):
        assert ledger.events()[: len(log)] == log

    def keep_at(self, work):
        """Returns what is to be checked once the storm is over."""
        checks = []
        for seed in count(100 * self.seed + 3):
            checks.append(work(seed))
            if self.over:
                return checks

    def run(self, faults):
        with self.site, ThreadPoolExecutor(3) as pool:
            self.site.start()
            with patch.object(processes, "TRANSPORT", partial(Stubborn, self)):
                works = [
                    pool.submit(self.keep_at, w) for w in (self.clear_a_year, self.live_a_world)
                ]
                ended, _ = wait([pool.submit(self.strike, faults), *works], None, FIRST_EXCEPTION)
                self.failed = any(part.exception() for part in ended)
                for part in ended:
                    part.result()
                for check in (check for work in works for check in work.result()):
                    check()
        return self
