"""What users stored with a release opens, whole, with today's code and migrations."""

import json
import re
import subprocess
from contextlib import contextmanager
from datetime import datetime

import pytest

from commonday.audit import verify_log, verify_receipt
from commonday.audit.replay import EVENTS
from commonday.kernel.refusals import AS_A_FACT
from commonday.service.audit import recovery
from tests.clusters import administer
from tests.processes import ADMIN_KEY, client, command, eventually
from tests.released import history
from tests.released.fixtures import POSTGRES_TOOLS, SIGNER, folder_of, read, said
from tests.released.narrowing import changed
from tests.site import Ledger, Site, new_database, ok

FOLDER, ABOUT = folder_of(1), read(1, "about.json")


def loaded(postgres, folder):
    url = new_database(postgres)
    load = [POSTGRES_TOOLS / "psql", "-1", "-vON_ERROR_STOP=1", "-f", FOLDER / "database.sql", url]
    subprocess.run(load, check=True, capture_output=True)
    SIGNER.save(folder / "signing.key")
    return url


@contextmanager
def opened(postgres, folder, url=None):
    url = url or loaded(postgres, folder)
    with Site(url, folder, datetime.fromisoformat(ABOUT["made_at"])) as site:
        yield site


@pytest.fixture(scope="module")
def released(postgres, tmp_path_factory):
    """Tests that share it leave its logs as they are."""
    with opened(postgres, tmp_path_factory.mktemp("released")) as site:
        yield site


def key_of(ledger, firm):
    return ABOUT["keys"][ledger].get(firm) if firm else ADMIN_KEY


def group(site, firm=None):
    return Ledger(site.url, "group", key_of("group", firm))


def differences(site):
    found = []
    for was in read(1, "answers.jsonl"):
        with client(site.url, key_of(was.pop("ledger"), firm := was.pop("firm"))) as http:
            now = said(http.get(path := was.pop("path")))
        if "html" in now["type"]:  # an intermediary's notice has gained a section
            now["body"] = re.sub(
                r'<section id="if-redirects-fail">.*</section>\n', "", now["body"], flags=re.S
            )
        if path.endswith("/jobs"):  # other tests add theirs
            now["body"]["items"] = now["body"]["items"][-len(was["body"]["items"]) :]
        found += changed(was, now, f"{firm} {path}")
    return found


def test_the_fixture_has_every_kind_of_event_that_format_1_has():
    kinds = {line["type"] for line in read(1, "log.jsonl")[:-1]}
    assert len(kinds) == 16 and kinds <= set(EVENTS)


def test_every_summary_statement_and_other_answer_is_the_same_before_and_after_a_rebuild(released):
    assert differences(released) == []
    assert len(list(recovery.rebuild(released.service))) == 6
    assert differences(released) == []


def test_the_log_the_receipt_and_the_payment_file_keep_their_bytes(released):
    ledger = group(released)
    [file] = ledger.get("payment-files", firm="Alder")["items"]
    for name, path in {
        "log.jsonl": "log",
        "receipt.json": "operations/2/receipt",
        "payment-file.xml": f"payment-files/{file['id']}?firm=Alder",
    }.items():
        assert ledger.http.get(path).content == (FOLDER / name).read_bytes(), name


def test_the_exported_log_and_the_receipt_verify_offline():
    trusted = [SIGNER.public_key]
    assert verify_log((FOLDER / "log.jsonl").read_bytes().splitlines(), trusted).trusted
    assert verify_receipt((FOLDER / "receipt.json").read_bytes(), trusted).trusted


@pytest.mark.parametrize("name", ABOUT["keys"])
def test_each_ledger_passes_replay(released, name):
    assert Ledger(released.url, name).verified()["invoices"]


def test_the_same_files_and_a_retried_request_change_nothing(released):
    before = group(released).log()
    for firm, content in history.FILES:
        report = group(released, firm).send(content.encode("latin-1"))
        assert (report["accepted"], report["updated"]) == (0, 0) and report["duplicates"]
    path, body = "invoices/paid/1/changes", history.RETRIED
    retried = ok(group(released).http.post(path, json=body, headers=history.ONCE))
    assert retried["amount_cents"] == body["amount_cents"]
    assert group(released).log() == before


def test_a_mistake_gets_the_status_the_code_and_the_fields_that_it_got(released):
    for (firm, how, path, body), was in zip(
        history.MISTAKES, read(1, "refusals.jsonl"), strict=True
    ):
        with client(released.url, key_of("group", firm)) as http:
            now = said(http.request(how, f"/v1/ledgers/group{path}", content=body))
        now = json.loads(json.dumps(now).replace(AS_A_FACT, ""))
        was["body"].pop("title", None)  # Python's own words for the status, which it has changed
        # A detail is for people. It may go on to name a further choice.
        words = was["body"].pop("detail", "")
        assert now["body"].get("detail", "").startswith(words.partition(" or '")[0]), path
        assert list(changed(was, now, path)) == []


def test_a_run_that_waited_in_the_queue_is_carried_out(released):
    ledger, path = Ledger(released.url, "queued"), f"jobs/{ABOUT['queued_job']}"
    assert eventually(lambda: ledger.get(path)["result"])["pmr_cents"] == 160


def test_it_clears_on_as_the_release_did(postgres, tmp_path):
    with opened(postgres, tmp_path) as site:
        ledger = group(site)
        before = len(ledger.every("operations"))
        now = {"summary": ledger.run("2025-03-31"), "operations": ledger.every("operations")}
        assert list(changed(ABOUT["cleared_on"], now)) == []
        assert len(now["operations"]) > before
        ledger.verified()
        old = (FOLDER / "log.jsonl").read_bytes().splitlines()[:-1]
        assert ledger.log().splitlines()[: len(old)] == old


def test_the_exported_log_is_restored_and_clears_on_the_same(own_site):
    own_site.now = datetime.fromisoformat(ABOUT["made_at"])
    lines = (FOLDER / "log.jsonl").read_bytes().splitlines
    with own_site.service.work() as work:
        recovery.restore(work, lines, [SIGNER.public_key])
    ledger = Ledger(own_site.url, "group")
    assert ledger.events() == list(map(json.loads, lines()[:-1]))
    assert list(changed(ABOUT["cleared_on"]["summary"], ledger.run("2025-03-31"))) == []


def test_its_backup_leaves_it_as_it_is_and_comes_back_migrated(postgres, tmp_path):
    old, new, file = loaded(postgres, tmp_path), new_database(postgres), tmp_path / "backup.zip"
    for action, url in (("backup", old), ("restore", new)):
        done = command(action, file, "--data", tmp_path, DATABASE_URL=url)
        assert done.returncode == 0, done.stderr
    assert administer(old, "TABLE alembic_version") == [("0002",)]
    with opened(postgres, tmp_path, new) as site:
        assert not differences(site)


@pytest.mark.parametrize("others", [[], [("1a2b3c",)]])
def test_it_leaves_alembics_table_to_other_programs(postgres, tmp_path, others):
    url = loaded(postgres, tmp_path)
    for [revision] in others:
        administer(url, f"INSERT INTO alembic_version VALUES ('{revision}')")
    with opened(postgres, tmp_path, url) as site:
        assert group(site).get("summary")["invoices"]
        exists = site.sql("SELECT to_regclass('alembic_version')") != [(None,)]
        assert (site.sql("TABLE alembic_version") if exists else None) == (others or None)
