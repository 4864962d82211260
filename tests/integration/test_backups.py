import json
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

import pytest
from psycopg.conninfo import make_conninfo

from commonday.service.jobs import scheduler
from commonday.store.backups import SAVED
from commonday.store.projections.projector import TABLES
from tests.clusters import administer
from tests.processes import command, commonday, eventually
from tests.site import TRIANGLE, Ledger, Site, invoice, new_database, ok, payment

ONCE = {"Idempotency-Key": "once"}
LATE = {"invoices": [invoice("late", "C", "D", 9)]}


@pytest.fixture(scope="module")
def original(postgres, tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with Site(new_database(postgres), folder) as site:
        site.first = site.ledger()
        site.first.send(TRIANGLE + [invoice("tab\\t", "Ä", "😀", 7)])
        site.first.run()
        site.first.post("payments", {"payments": [payment("A", "D", 3, "stray")]})
        site.report = ok(site.first.http.post("invoices", json=LATE, headers=ONCE))
        site.firm, site.second = (
            site.first.firm("A"),
            site.ledger(clock="daily", start_date="2026-06-01"),
        )
        site.stop_worker()
        site.jobs = [ok(site.first.http.post(kind))["id"] for kind in ("runs", "verifications")]
        for name, flags in (("plain.zip", []), ("keyed.zip", ["--with-key"])):
            done = run(site.database_url, folder, "backup", folder / name, *flags)
            assert "Saved 2 ledgers" in done.stdout, done.stderr
        yield site


def run(url, folder, *arguments):
    return command(*arguments, "--data", folder, DATABASE_URL=url)


def is_empty(url):
    return not administer(url, "SELECT 1 FROM pg_tables WHERE schemaname = 'public'")


def test_every_table_is_saved_or_can_be_made_again(site):
    names = {
        name for [name] in site.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    }
    passing = {name for name in names if name.startswith("procrastinate_")}
    assert names - passing == {*SAVED, *TABLES, "sessions", "knocks", "paused", "commonday_version"}


def test_a_restored_installation_goes_on_where_the_backup_was_made(original, postgres, tmp_path):
    url, file = new_database(postgres), original.folder / "keyed.zip"
    assert file.stat().st_mode & 0o077 == 0
    done = run(url, tmp_path, "restore", file, "--public-key", original.public_key)
    assert "all verified" in done.stdout and "another key" not in done.stdout, done.stderr
    with Site(url, tmp_path) as site:
        ledger = Ledger(site.url, original.first.id)
        before = original.first.events()
        assert site.public_key == original.public_key and ledger.events()[: len(before)] == before
        assert ledger.get("breaks") == original.first.get("breaks") != {"items": []}
        assert Ledger(site.url, ledger.id, original.firm.key).invoice("ab")["uid"] == "ab"
        assert ok(ledger.http.post("invoices", json=LATE, headers=ONCE)) == original.report
        assert ledger.get(f"batches/{original.report['batch']}") == original.report
        stopped, replay = (partial(ledger.get, f"jobs/{job}") for job in original.jobs)
        eventually(lambda: replay()["status"] == "succeeded")
        assert "restored" in stopped()["error"] and ledger.run()["cleared_through"] == "2025-01-02"
        # Days are overdue, but the schedule waits for a person, who may have payments to enter.
        daily = Ledger(site.url, original.second.id)
        site.now += timedelta(days=5)
        scheduler.tick(site.service)
        assert not daily.get("jobs")["items"]
        assert ok(site.admin.get(f"/v1/ledgers/{daily.id}"))["next_run"] is None
        daily.run()
        eventually(lambda: len(daily.every("days")) == 5)
        assert ledger.verified() and site.ledger().run()
    assert "holds an installation" in run(url, tmp_path, "restore", file).stderr


def test_without_its_key_a_backup_waits_for_a_word(original, postgres, tmp_path):
    url, file = new_database(postgres), original.folder / "plain.zip"
    assert "signing.key" not in zipfile.ZipFile(file).namelist()
    assert "--new-key" in run(url, tmp_path, "restore", file).stderr and is_empty(url)
    stranger = run(url, tmp_path, "restore", file, "--new-key", "--public-key", "0" * 64)
    assert "no --public-key gives" in stranger.stderr and is_empty(url)
    done = run(url, tmp_path, "restore", file, "--new-key")
    with Site(url, tmp_path) as site:
        assert site.public_key in done.stdout and Ledger(site.url, original.first.id).verified()


def edited(file, name, change):
    def write(out):
        with zipfile.ZipFile(file) as source, zipfile.ZipFile(out, "w") as copy:
            for member in source.namelist():
                content = source.read(member)
                copy.writestr(member, change(content) if member == name else content)

    return write


def flipped(data):
    return data[:300] + bytes([data[300] ^ 0xFF]) + data[301:]


@pytest.mark.parametrize(
    ("member", "change", "words"),
    [
        (None, lambda data: data[:-200], "damaged"),
        (None, flipped, "damaged"),
        ("events", lambda data: data[: data.rindex(b"\n", 0, -1) + 1], "damaged"),
        ("events", lambda data: data.replace(b'cents":9,', b'cents":8,'), "fails the check"),
        ("events", lambda data: data.replace(b'cents":9,', b'cents":"",'), "can't be read"),
        ("commonday-backup.json", lambda data: data.replace(b'ma":"0', b'ma":"9'), "newer"),
    ],
)
def test_a_bad_backup_stores_nothing(original, postgres, tmp_path, member, change, words):
    url, good, bad = new_database(postgres), original.folder / "keyed.zip", tmp_path / "bad.zip"
    edited(good, member, change)(bad) if member else bad.write_bytes(change(good.read_bytes()))
    done = run(url, tmp_path, "restore", bad)
    assert words in done.stderr and done.stderr.count("\n") == 1 and is_empty(url)
    assert not (tmp_path / "signing.key").exists()


def test_a_retired_key_does_not_come_back(own_site, postgres, tmp_path):
    (new := tmp_path / "new").mkdir()
    shutil.copy(tmp_path / "signing.key", new)
    for action in (["rotate-key"], ["backup", file := tmp_path / "b.zip", "--with-key"]):
        assert run(own_site.database_url, tmp_path, *action).returncode == 0
    assert "retired" in run(url := new_database(postgres), new, "restore", file).stderr
    assert is_empty(url) and (new / "signing.key").exists()


def test_a_user_who_may_make_no_table_is_told_so(original, postgres, tmp_path):
    administer(url := new_database(postgres), "CREATE ROLE guest LOGIN PASSWORD 'x'")
    guest = make_conninfo(url, user="guest", password="x")
    done = run(guest, tmp_path, "restore", original.folder / "keyed.zip")
    assert "permission denied" in done.stderr and done.stderr.count("\n") == 1


def test_a_backup_overwrites_nothing(original):
    done = run(original.database_url, original.folder, "backup", original.folder / "signing.key")
    assert done.returncode == 1 and "overwrites nothing" in done.stderr


@pytest.mark.full
def test_a_backup_made_amid_writes_comes_back_on_the_embedded_postgres(own_site, tmp_path):
    ledger, file, sent = own_site.ledger(), tmp_path / "backup.zip", 0
    with ThreadPoolExecutor(1) as pool:
        flags = ["--with-key", "--data", tmp_path]
        saving = pool.submit(commonday, "backup", file, *flags, DATABASE_URL=own_site.database_url)
        while not saving.done():
            sent += ledger.send([invoice(f"i{sent}", "A", "B", 1)])["accepted"]
    saved = json.loads(zipfile.ZipFile(file).read("commonday-backup.json"))["events"][ledger.id]
    assert 1 < saved <= sent + 1
    done = command("restore", file, "--data", tmp_path / "new")
    assert f"1 ledger with {saved} events" in done.stdout, done.stderr
    assert command("public-key", "--data", tmp_path / "new").stdout.strip() == own_site.public_key
