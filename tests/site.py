"""A whole installation in this process: real Postgres, real queue, real HTTP, and a set clock."""

import json
import socket
import threading
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime
from io import BytesIO
from urllib.parse import quote
from zipfile import ZipFile

import psycopg
import uvicorn
from psycopg.conninfo import make_conninfo

from commonday.cli.app import create_app
from commonday.service.access import keys, signing_keys
from commonday.service.jobs.worker import Worker, _until_next_time
from commonday.service.work import Service
from commonday.store.postgres.db import Database
from commonday.store.schema import migrate
from tests.processes import ADMIN_KEY, ON_WAIT, client

WAIT = {"Prefer": "wait=300"}


def new_database(url, template="template1"):
    name = f"t{uuid.uuid4().hex}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    return make_conninfo(url, dbname=name)


def invoice(uid, debtor, creditor, cents, issued="2025-01-01", due="2025-01-31", **more):
    fields = ("uid", "debtor", "creditor", "amount_cents", "issue_date", "due_date")
    return dict(zip(fields, (uid, debtor, creditor, cents, issued, due), strict=True)) | more


def payment(payer, payee, cents, bank_reference, *references):
    parties = {"payer": payer, "payee": payee, "amount_cents": cents, "date": "2025-01-02"}
    return parties | {"bank_reference": bank_reference, "references": references}


CHAIN = [invoice("ab", "A", "B", 100), invoice("bc", "B", "C", 60, due="2025-01-20")]
TRIANGLE = [*CHAIN, invoice("ca", "C", "A", 50)]


def ok(answer):
    assert answer.is_success, f"{answer.status_code} {answer.text[:2000]}"
    return answer.json()


def refused(answer, status):
    """The problem's words, having checked that it is one."""
    assert answer.status_code == status, answer.text[:2000]
    assert answer.headers["content-type"] == "application/problem+json"
    return answer.json()["detail"]


def unzipped(answer):
    """Each file's bytes, by its name."""
    assert answer.is_success, answer.text
    with ZipFile(BytesIO(answer.content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


class Ledger:
    """One ledger, as one key sees it."""

    def __init__(self, url, name, key=ADMIN_KEY):
        self.url, self.id, self.key = url, name, key
        self.http = client(f"{url}/v1/ledgers/{name}", key)

    def get(self, path, **params):
        return ok(self.http.get(path, params=params))

    def post(self, path, body=None, **params):
        return ok(self.http.post(path, json=body, params=params, headers=WAIT))

    def configure(self, **settings):
        return ok(self.http.patch(f"{self.url}/v1/ledgers/{self.id}", json=settings))

    def send(self, rows, **params):
        if isinstance(rows, list):
            return self.post("invoices", {"invoices": rows}, **params)
        return ok(self.http.post("invoices", content=rows, params=params))

    def job(self, path, body=None):
        job = self.post(path, body)
        assert job["status"] == "succeeded", job
        return job["result"]

    def run(self, through=None):
        return self.job("runs", {"through": through})

    def invoice(self, uid):
        return self.get(f"invoices/{quote(uid, safe='')}")

    def change(self, uid, action, **more):
        return self.http.post(f"invoices/{uid}/changes", json={"action": action, **more})

    def settle(self, instruction, action, **more):
        return self.http.post(
            f"instructions/{instruction}/changes", json={"action": action, **more}
        )

    def every(self, path, limit=1000, **params):
        page = self.get(path, limit=limit, **params)
        items = page["items"]
        while page["next_cursor"] and page["items"]:
            page = self.get(path, limit=limit, cursor=page["next_cursor"], **params)
            items += page["items"]
        return items

    def log(self):
        answer = self.http.get("log")
        assert answer.is_success, answer.text
        return answer.content

    def events(self):
        return [json.loads(line) for line in self.log().splitlines()[:-1]]

    def verified(self):
        verdict = self.job("verifications")
        assert verdict["ok"], verdict["first_failure"]
        return self.get("summary")

    def keyed(self, role, firm=None):
        with client(self.url) as admin:
            made = ok(admin.post("/v1/keys", json={"role": role, "ledger": self.id, "firm": firm}))
        return Ledger(self.url, self.id, made["key"])

    def firm(self, firm):
        return self.keyed("firm", firm)


def create_ledger(url, policy="cycle-then-path", **settings):
    policy = {"name": policy} if isinstance(policy, str) else policy
    body = {"id": uuid.uuid4().hex, "start_date": "2025-01-01", "policy": policy, **settings}
    with client(url) as admin:
        return Ledger(url, ok(admin.post("/v1/ledgers", json=body))["id"])


class Nudged(Worker):
    """Its periodic tasks can be brought forward, so that they need not poll fast for a test."""

    def __init__(self, service, tick):
        super().__init__(service, tick)
        tasks = ["outbox", "mail", *(["tick", "digests"] if tick <= 1 else [])]
        self.due = {task: threading.Event() for task in tasks}

    def nudge(self):
        for due in self.due.values():
            due.set()

    def stop(self):
        self.stopping.set(), self._news.set(), self.nudge()

    def _every(self, seconds, task, act):
        if not (due := self.due.get(task)):
            return super()._every(seconds, task, act)
        while not self.stopping.is_set():
            with _until_next_time(task):
                act()
            due.wait(seconds), due.clear()


class Site:
    _routes = None
    """The first site's, which FastAPI would compile again for each app. They hold no state."""

    def __init__(self, url, folder, now=datetime(2026, 6, 1, 12, tzinfo=UTC), tick=1, **settings):
        self.now, self.tick = now, tick
        self.database_url, self.folder = url, folder
        self.service = Service(Database(url), folder / "signing.key", lambda: self.now, **settings)
        self.hosts = {}  # by (host, port): all that a URL sent to this site can lead to
        self.service.resolve = lambda host, port: self.hosts.get((host, port), [])

    def migrate(self):
        migrate(self.service.database)

    def __enter__(self):
        self.migrate()
        with self.service.work() as work:
            if not self.service.signing_key_file.exists():
                signing_keys.rotate(work)
            self.public_key = work.signer().public_key
            keys.ensure_admin(work, ADMIN_KEY)
        listener = socket.create_server(("127.0.0.1", 0))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self.service.public_url = self.url + self.service.root_path
        self.app = create_app(self.service)
        self.app.router.routes = Site._routes = Site._routes or self.app.router.routes
        config = uvicorn.Config(self.app, log_level="error", timeout_keep_alive=600)
        self.server, self.worker = uvicorn.Server(config), Nudged(self.service, self.tick)
        self.threads = [
            threading.Thread(target=self.server.run, args=([listener],), daemon=True),
            threading.Thread(target=self.worker.run, daemon=True),
        ]
        for thread in self.threads:
            thread.start()
        self.admin = client(self.url)
        ON_WAIT.append(self.worker.nudge)
        return self

    def __exit__(self, *error):
        ON_WAIT.remove(self.worker.nudge)
        self.server.should_exit = True
        self.worker.stop()
        for thread in self.threads:
            thread.join()
        self.service.database.close()

    def stop_worker(self):
        self.worker.stop()
        self.threads[1].join()

    def ledger(self, policy="cycle-then-path", **settings):
        return create_ledger(self.url, policy, **settings)

    def sql(self, query, *params):
        with psycopg.connect(self.database_url) as connection:
            cursor = connection.execute(query, params or None)
            return cursor.fetchall() if cursor.description else None

    @contextmanager
    def holding(self, *ledgers):
        """Be their one writer, as a long batch is."""
        with psycopg.connect(self.database_url) as holder:
            for ledger in ledgers:
                lock = "SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))"
                holder.execute(lock, [f"ledger {ledger.id}"])
            yield

    def waiting_for_locks(self):
        return self.sql(
            """SELECT count(*) FROM pg_stat_activity
               WHERE datname = current_database() AND wait_event = 'advisory'"""
        )[0][0]

    def number(self, ledger):
        return self.sql("SELECT ledger FROM ledgers WHERE id = %s", ledger.id)[0][0]
