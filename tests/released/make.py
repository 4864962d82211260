"""Make a format's fixtures with the commit that released it. They are made once, and never again.

python -m tests.released.make FORMAT
"""

import json
import re
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

from commonday.store.postgres.embedded import EmbeddedPostgres
from tests.processes import ADMIN_KEY, ROOT, Process, Server, client, environment
from tests.released import commands, history
from tests.released.checkout import RELEASES, checkout
from tests.released.fixtures import HISTORIES, POSTGRES_TOOLS, SIGNER, folder_of, said
from tests.site import TRIANGLE, Ledger, create_ledger, new_database, ok


def lines(values):
    return "".join(json.dumps(value, ensure_ascii=False) + "\n" for value in values)


def record(story, server, keys, out):
    answers = []
    for name, firms in keys.items():
        for firm, key in {None: ADMIN_KEY, **firms}.items():
            http = client(server.url, key)
            for path in story.questions(Ledger(server.url, name, key), firm):
                answers.append({"ledger": name, "firm": firm, "path": path, **said(http.get(path))})
    (out / "answers.jsonl").write_text(lines(answers))
    callers = {None: ADMIN_KEY, "nobody": None, **keys["group"]}
    refusals = [
        said(client(server.url, callers[firm]).request(how, f"/v1/ledgers/group{path}", content=b))
        for firm, how, path, b in history.MISTAKES
    ]
    (out / "refusals.jsonl").write_text(lines(refusals))
    for name, path in story.documents(server.url).items():
        (out / name).write_bytes(server.api.get(f"/v1/ledgers/{path}").raise_for_status().content)
    schema = ok(server.api.get("/openapi.json"))
    (out / "openapi.json").write_text(json.dumps(schema, ensure_ascii=False) + "\n")


@contextmanager
def running(scratch, env, worker=True):
    """The worker is started apart, since one that `serve` starts would have the real clock."""
    program = [sys.executable, "-P", ROOT / "tests/released/clocked.py"]
    with ExitStack() as stack:
        server = stack.enter_context(Server(scratch, "--no-worker", program=program, **env))
        if worker:
            arguments = scratch / "worker.log", "worker", "--data", server.data
            stack.enter_context(Process(*arguments, program=program, **env))
        yield server


def make(version, scratch, url):
    story, out = HISTORIES[version], folder_of(version)
    code, clock = checkout(RELEASES[version], scratch), scratch / "clock"
    out.mkdir()
    (scratch / "data").mkdir()  # for the mail

    def set_clock(moment):
        (draft := scratch / "clock.new").write_text(moment)
        draft.replace(clock)

    set_clock("2025-01-01T09:00:00+00:00")
    SIGNER.save(key_file := scratch / "signing.key")
    env = {"DATABASE_URL": url, "PYTHONPATH": code, "COMMONDAY_SIGNING_KEY_FILE": key_file}
    env["CLOCK"] = clock
    with running(scratch, env) as server:
        keys, sent = story.live(server.url, set_clock)
        record(story, server, keys, out)
    with running(scratch, env, worker=False) as server:
        waiting = create_ledger(server.url, id="queued")
        waiting.send(TRIANGLE)
        job = ok(waiting.http.post("runs"))
    made_at = datetime.fromisoformat(clock.read_text()).replace(microsecond=999_999).isoformat()
    about = {"made_at": made_at, "keys": keys, "queued_job": job["id"], "sent": sent}
    dump = [POSTGRES_TOOLS / "pg_dump", "--no-owner", "--dbname", url]
    sql = subprocess.run(dump, check=True, capture_output=True, text=True).stdout
    # Headings and a random guard for psql say nothing about the data.
    (out / "database.sql").write_text(re.sub(r"(?m)^(--.*|\\(un)?restrict .*|)\n", "", sql))
    with running(scratch, env) as server:
        about["cleared_on"] = story.clear_on(server.url, keys, set_clock)
    (out / "about.json").write_text(json.dumps(about) + "\n")
    script = [sys.executable, "-P", commands.__file__]
    flags = subprocess.run(
        script, env=environment(PYTHONPATH=code), check=True, capture_output=True
    )
    (out / "commands.json").write_bytes(flags.stdout)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        postgres = EmbeddedPostgres(Path(name, "postgres"))
        postgres.start()
        try:
            make(int(sys.argv[1]), Path(name), new_database(postgres.url))
        finally:
            postgres.stop()
