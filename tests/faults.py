"""Kill real processes and cut real connections while batches and runs are in flight.

The seed fixes the invoices, and the kind of each fault and the pause before it.
"""

import random
import socket
import threading
import time
import uuid
from collections import Counter
from contextlib import suppress
from itertools import count, groupby

import httpx
import psutil
import psycopg

from commonday.analysis.generated import generate
from commonday.kernel.invoice import iso
from commonday.store.embedded import EmbeddedPostgres
from tests.books import as_csv, baseline_lines, line
from tests.processes import ADMIN_KEY, Server, eventually
from tests.site import Ledger


class Storm:
    def __init__(self, folder, seed):
        self.server, self.rng = Server(folder), random.Random(seed)
        self.seed, self.steps, self.done, self.statuses = seed, 0, Counter(), Counter()
        self.in_flight = ("/v1/ledgers", b"", "")

    def kill_api(self):
        self.server.kill()
        self.server.start()

    def kill_worker(self):
        eventually(lambda: self.server.children("worker"))[0].kill()

    def postgres(self):
        return eventually(lambda: self.server.children("bin/postgres"))[0]

    def kill_postgres(self):
        self.postgres().kill()

    def kill_all_of_postgres(self):
        for process in [server := self.postgres(), *server.children()]:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def cut_database_connections(self):
        url = EmbeddedPostgres(self.server.data).url
        with suppress(psycopg.OperationalError), psycopg.connect(url) as connection:
            connection.execute(
                """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                   WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"""
            )

    def cut_a_retry_short(self):
        """Send the request in flight again, whole or in part, and hang up."""
        path, body, name = self.in_flight
        head = f"POST {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {ADMIN_KEY}\r\n"
        head += f"Idempotency-Key: {name}\r\nContent-Length: {len(body)}\r\n\r\n"
        with socket.create_connection(("127.0.0.1", self.server.port)) as connection:
            connection.sendall(head.encode() + body[: len(body) // self.rng.choice([1, 2])])

    def strike(self, faults):
        kinds = [self.kill_api, self.kill_worker, self.kill_postgres, self.kill_all_of_postgres]
        kinds += [self.cut_database_connections, self.cut_a_retry_short]
        while self.done.total() < faults:
            for fault in self.rng.sample(kinds, len(kinds)):
                # Each fault waits for work to have resumed, so that it lands on something.
                eventually(lambda before=self.steps: self.steps > before, 300)
                time.sleep(self.rng.random() * 0.4)
                fault()
                self.done[fault.__name__] += 1

    def ask(self, method, path, body=b""):
        """Retry with one idempotency key until there is an answer."""
        name = uuid.uuid4().hex
        if method == "POST":
            self.in_flight = (path, body, name)

        def answered():
            with suppress(httpx.TransportError):
                answer = self.server.api.request(
                    method, path, content=body, headers={"Idempotency-Key": name}
                )
                self.statuses[answer.status_code] += 1
                assert answer.is_success or answer.status_code == 503, answer.text
                return answer.is_success and answer.json()

        return eventually(answered, 300)

    def clear_a_year(self, name, invoices):
        base = f"/v1/ledgers/{name}"
        self.ask("POST", "/v1/ledgers", b'{"id": "%b", "start_date": "2022-01-01"}' % name.encode())
        for _, batch in groupby(invoices, key=lambda invoice: invoice.issued // 60):
            batch = list(batch)
            assert self.ask("POST", f"{base}/invoices", as_csv(batch))["accepted"] == len(batch)
            self.steps += 1
            # Once acknowledged, a job is only watched: it must finish with no one's help.
            job = self.ask(
                "POST", f"{base}/runs", b'{"through": "%b"}' % iso(batch[-1].issued).encode()
            )
            path = f"{base}/jobs/{job['id']}"
            eventually(lambda path=path: self.ask("GET", path)["finished_at"], 300)
            assert self.ask("GET", path)["status"] == "succeeded"
            self.steps += 1

    def run(self, faults):
        """Returns how many ledgers were cleared and then checked."""
        years = {}
        with self.server:
            striker = threading.Thread(target=self.strike, args=[faults], daemon=True)
            striker.start()
            for n in count():
                if not striker.is_alive():
                    break
                years[f"year{n}"] = generate("small", self.seed + n, scale=2)
                self.clear_a_year(f"year{n}", years[f"year{n}"])
            assert self.done.total() >= faults
            for name, invoices in years.items():
                self.ask("GET", f"/v1/ledgers/{name}")
                ledger = Ledger(self.server.url, name)
                summary = ledger.verified()
                assert summary["invoices"] == len(invoices)
                assert summary["mass_cents"] == sum(invoice.cents for invoice in invoices)
                assert len(ledger.every("days")) == invoices[-1].issued - invoices[0].issued + 1
                found = list(map(line, ledger.every("operations")))
                assert found == baseline_lines(invoices, "cycle-then-path")
        return len(years)
