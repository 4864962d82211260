import json
import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import psycopg
import pytest

from commonday.audit import verify_log
from commonday.store.postgres.embedded import EmbeddedPostgres
from tests.processes import ADMIN_KEY, ROOT, Server, free_port
from tests.share import commonday
from tests.site import TRIANGLE, Ledger, create_ledger, invoice, new_database, ok

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("a folder with spaces")) as running:
        yield running


def one_line(result):
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    return line


@pytest.mark.full
def test_a_second_serve_and_a_taken_port_each_get_one_line(server, postgres, tmp_path):
    again = commonday("serve", "--data", server.data, "--port", free_port())
    assert "already using the data folder" in one_line(again)
    taken = commonday(
        "serve", "--data", tmp_path, "--port", server.port, DATABASE_URL=new_database(postgres)
    )
    assert f"port {server.port}: address already in use" in one_line(taken)


@pytest.mark.full
def test_a_missing_key_and_a_newer_database_each_get_one_line(postgres, tmp_path):
    url = new_database(postgres)
    assert commonday("public-key", "--data", tmp_path, DATABASE_URL=url).returncode == 0
    (tmp_path / "signing.key").unlink()
    for command in ("serve", "worker"):
        line = one_line(commonday(command, "--data", tmp_path, DATABASE_URL=url))
        assert "signing.key is missing" in line
    with psycopg.connect(url) as connection:
        connection.execute("UPDATE commonday_version SET version_num = '9999'")
    assert "newer release" in one_line(commonday("serve", "--data", tmp_path, DATABASE_URL=url))
    nowhere = f"postgresql://x:secret@127.0.0.1:{free_port()}/x"
    line = one_line(commonday("serve", "--data", tmp_path, DATABASE_URL=nowhere))
    assert "DATABASE_URL" in line and "secret" not in line


@pytest.mark.full
def test_the_embedded_postgres_is_durable_and_private(server):
    url = EmbeddedPostgres(server.data).url
    with psycopg.connect(url) as connection:
        shown = [
            connection.execute(f"SHOW {s}").fetchone()[0] for s in ("fsync", "listen_addresses")
        ]
        methods = connection.execute(
            "SELECT DISTINCT auth_method FROM pg_hba_file_rules"
        ).fetchall()
    assert (shown, methods) == (["on", ""], [("scram-sha-256",)])
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(url, password="guess")
    sockets = Path(psycopg.conninfo.conninfo_to_dict(url)["host"])
    for path in (sockets, server.data, server.data.parent, *server.data.iterdir()):
        assert not path.stat().st_mode & 0o077, path


def test_rotation_keeps_old_receipts_valid_and_needs_no_restart(server, tmp_path):
    ledger = create_ledger(server.url)
    ledger.send([*TRIANGLE, invoice("later", "B", "A", 5, "2025-01-02")])
    ledger.run()
    old = ok(server.api.get("/v1/signing-keys"))["current"]
    assert commonday("rotate-key", "--data", server.data).returncode == 0
    ledger.run()
    new, listed_old = commonday("public-key", "--data", server.data).stdout.split()
    assert listed_old == old != new

    def verifies(path, *keys):
        (file := tmp_path / "fetched").write_bytes(ledger.http.get(path).content)
        return commonday("verify", file, *(f"--public-key={key}" for key in keys)).returncode == 0

    assert verifies("operations/1/receipt", old) and verifies("operations/3/receipt", new)
    assert not verifies("operations/3/receipt", old)
    assert verifies("log", old, new) and not verifies("log", new)
    assert f"Rebuilt {ledger.id}" in commonday("rebuild", "--data", server.data).stdout
    ledger.verified()


def test_import_sends_files_and_says_what_became_of_them(server, tmp_path):
    ledger, file = create_ledger(server.url), tmp_path / "list.csv"
    file.write_text("Number;Customer;Total;Date\n1;A;1,50;01/02/2025\n2;A;none;01/02/2025\n")

    def send(*flags):
        flags = ["--ledger", ledger.id, "--url", server.url, "--creditor=S", "--terms=30", *flags]
        return commonday("import", file, *flags, COMMONDAY_KEY=ADMIN_KEY)

    assert "dates=day-first" in send().stdout
    sent = send("--dates=day-first")
    assert "1 invoices stored" in sent.stdout and "row 3 (bad_amount)" in sent.stdout
    assert (sent.returncode, "100%" in sent.stderr) == (1, True)
    assert (ledger.invoice("S/1")["amount_cents"], ledger.invoice("S/1")["due_date"]) == (
        150,
        "2025-03-03",
    )


def test_the_readmes_walk_through_works_as_written(server, tmp_path):
    [script] = re.findall(r"```bash\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    env = {**os.environ, "KEY": ADMIN_KEY, "COMMONDAY_URL": server.url, "no_proxy": "127.0.0.1"}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert '"pmr_cents":180000' in done.stdout
    assert '"payer":"Alder","payee":"Cedar","amount_cents":30000' in done.stdout
    assert '"status":"unwound"' in done.stdout and '"kind":"overpaid"' in done.stdout
    assert "signed by a key that you trust" in done.stdout


@pytest.mark.full
def test_sigterm_stops_everything_and_the_logs_hold_no_key(tmp_path):
    server = Server(tmp_path).start()
    ledger = create_ledger(server.url)
    key = ledger.keyed("operator").key
    Ledger(server.url, ledger.id, key).run()
    server.api.get(f"/v1/ledgers/{key}?key={key}")
    family = server.family()
    assert server.stop() == 0
    assert [p for p in psutil.wait_procs(family, timeout=30)[1] if p.status() != "zombie"] == []
    assert key not in server.output and ADMIN_KEY not in server.output
    logged = [json.loads(line) for line in server.output.splitlines() if line.startswith("{")]
    assert {"request", "job finished"} == {line["message"] for line in logged}
    with server:
        assert ledger.get("summary")["cleared_through"] == "2025-01-01"


@pytest.mark.full
def test_the_released_log_is_restored_verified_and_cleared_on(tmp_path):
    """Every later release must pass this, with the fixture as it is."""
    file, key = FIXTURES / "log-v1.jsonl", FIXTURES / "log-v1.public-key"
    lines, server = file.read_bytes().splitlines(), Server(tmp_path)
    (cut := tmp_path / "cut.jsonl").write_bytes(b"\n".join(lines[:-1]))
    assert "cut short" in one_line(commonday("restore", cut, "--data", server.data))
    restored = commonday("restore", file, "--data", server.data, "--public-key", key)
    assert "all verified" in restored.stdout, restored.stderr
    assert commonday("verify", FIXTURES / "receipt-v1.json", "--public-key", key).returncode == 0
    with server:
        assert "exists already" in one_line(commonday("restore", file, "--data", server.data))
        ledger = Ledger(server.url, "fixture")
        assert ledger.log().splitlines()[:-1] == lines[:-1]
        ledger.run("2025-03-31")
        assert ledger.every("operations") == json.loads(
            (FIXTURES / "operations-v1.json").read_text()
        )
        ledger.verified()
        keys = ok(server.api.get("/v1/signing-keys?ledger=fixture"))["public_keys"]
        assert verify_log(ledger.log().splitlines(), keys).trusted
