"""Make a format's fixtures with the commit that released it. They are made once, and never again.

python -m tests.released.make FORMAT
"""

import json
import re
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from commonday.store.postgres.embedded import EmbeddedPostgres
from tests.processes import ADMIN_KEY, Server, client, environment
from tests.released import commands, history
from tests.released.checkout import RELEASES, checkout
from tests.released.fixtures import POSTGRES_TOOLS, SIGNER, folder_of, said
from tests.site import TRIANGLE, Ledger, create_ledger, new_database, ok


def lines(values):
    return "".join(json.dumps(value, ensure_ascii=False) + "\n" for value in values)


def record(server, keys, out):
    answers = []
    for name, firms in keys.items():
        for firm, key in {None: ADMIN_KEY, **firms}.items():
            http = client(server.url, key)
            for path in history.questions(Ledger(server.url, name, key), firm):
                answers.append({"ledger": name, "firm": firm, "path": path, **said(http.get(path))})
    (out / "answers.jsonl").write_text(lines(answers))
    group = Ledger(server.url, "group")
    callers = {None: ADMIN_KEY, "nobody": None, **keys["group"]}
    refusals = [
        said(client(server.url, callers[firm]).request(how, f"/v1/ledgers/group{path}", content=b))
        for firm, how, path, b in history.MISTAKES
    ]
    (out / "refusals.jsonl").write_text(lines(refusals))
    (out / "log.jsonl").write_bytes(group.log())
    (out / "receipt.json").write_bytes(group.http.get("operations/2/receipt").content)
    [file] = group.get("payment-files", firm="Alder")["items"]
    content = group.http.get(f"payment-files/{file['id']}?firm=Alder").content
    (out / "payment-file.xml").write_bytes(content)
    schema = ok(server.api.get("/openapi.json"))
    (out / "openapi.json").write_text(json.dumps(schema, ensure_ascii=False) + "\n")


def make(version, scratch, url):
    out, code = folder_of(version), checkout(RELEASES[version], scratch)
    out.mkdir()
    SIGNER.save(key_file := scratch / "signing.key")
    env = {"DATABASE_URL": url, "PYTHONPATH": code, "COMMONDAY_SIGNING_KEY_FILE": key_file}
    with Server(scratch, **env) as server:
        keys = history.live(server.url)
        record(server, keys, out)
    with Server(scratch, "--no-worker", **env) as server:
        waiting = create_ledger(server.url, id="queued")
        waiting.send(TRIANGLE)
        job = ok(waiting.http.post("runs"))
    made_at = datetime.now(UTC).isoformat()
    dump = [POSTGRES_TOOLS / "pg_dump", "--no-owner", "--dbname", url]
    sql = subprocess.run(dump, check=True, capture_output=True, text=True).stdout
    # Headings and a random guard for psql say nothing about the data.
    (out / "database.sql").write_text(re.sub(r"(?m)^(--.*|\\(un)?restrict .*|)\n", "", sql))
    with Server(scratch, **env) as server:
        group = Ledger(server.url, "group")
        cleared_on = {"summary": group.run("2025-03-31"), "operations": group.every("operations")}
    about = {"made_at": made_at, "keys": keys, "queued_job": job["id"], "cleared_on": cleared_on}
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
