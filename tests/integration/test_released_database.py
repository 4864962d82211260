"""What users stored with a release opens, whole, with today's code and migrations."""

import json
import re
import subprocess
from datetime import datetime
from itertools import groupby

import pytest

from commonday.audit import verify_log, verify_receipt
from commonday.audit.replay import EVENTS
from commonday.kernel.refusals import AS_A_FACT
from commonday.service.audit import recovery
from tests.clusters import administer
from tests.processes import ADMIN_KEY, client, command, eventually
from tests.released import corrections, history
from tests.released.checkout import RELEASES
from tests.released.fixtures import HISTORIES, POSTGRES_TOOLS, SIGNER, folder_of, read, said
from tests.released.narrowing import changed
from tests.share import share
from tests.site import Ledger, Site, new_database, ok

# What each format had. These lists are as fixed as the fixtures.
EVENTS_OF = {
    1: """day.sealed firm.advertised firm.blocked firm.registered instruction.changed
        instruction.reversed invoice.changed invoice.recorded ledger.created mandate.stated
        operation.executed payment_file.issued proposal.ended proposal.offered proposal.signed
        settings.changed""",
    2: """account.changed account.declined account.submitted break.closed break.lapsed
        break.stated calendar.stated chart.stated choice.remembered firm.left firm.merged
        firm.named instruction.awaited instruction.reinstated invoice.denied ledger.closed
        list.received payment.disposed payment.recorded payment.seen payment_file.carried
        payment_file.rejected payment_file.voided terms.accepted terms.stated""",
}
BREAKS_OF_2 = """balance_differs identity not_understood overpaid possible_duplicate
    unapplied_credit unapplied_payment"""
RESOLUTIONS_OF_2 = """apply credit_note distinct is_debt ledger_is_right not_a_debt not_ours
    not_paid payment refund same"""
SCHEMA_OF = {1: ("alembic_version", "0002"), 2: ("commonday_version", "0008")}


class Release:
    def __init__(self, version):
        self.version, self.story = version, HISTORIES[version]
        self.folder, self.about = folder_of(version), read(version, "about.json")
        self.made_at = datetime.fromisoformat(self.about["made_at"])

    def kept(self, ending):
        found = {file.name: file.read_bytes() for file in sorted(self.folder.glob(f"*{ending}"))}
        assert found
        return found

    def events(self):
        logs = self.kept("log.jsonl").values()
        return [json.loads(line) for log in logs for line in log.splitlines()[:-1]]

    def loaded(self, postgres, folder):
        url, dump = new_database(postgres), self.folder / "database.sql"
        load = [POSTGRES_TOOLS / "psql", "-1", "-vON_ERROR_STOP=1", "-f", dump, url]
        subprocess.run(load, check=True, capture_output=True)
        SIGNER.save(folder / "signing.key")
        return url

    def opened(self, postgres, folder, url=None):
        return Site(url or self.loaded(postgres, folder), folder, self.made_at)

    def key(self, ledger, firm):
        return self.about["keys"][ledger].get(firm) if firm else ADMIN_KEY

    def ledger(self, site, name="group", firm=None):
        return Ledger(site.url, name, self.key(name, firm))

    def differences(self, site, step=1):
        found, asked = [], read(self.version, "answers.jsonl")[::step]
        for key, answers in groupby(asked, lambda was: self.key(was["ledger"], was["firm"])):
            with client(site.url, key) as http:
                for was in answers:
                    found += self._differences(was, said(http.get(was["path"])))
        return found

    def _differences(self, was, now):
        if self.version == 2 and re.search(r"/(statement|journal)\b", was["path"]):
            was, now = (each | {"body": corrections.kept(each["body"])} for each in (was, now))
        for words in corrections.REWORDED if "/breaks" in was["path"] else ():
            was = was | {"body": corrections.without(words, was["body"])}
        if was["firm"] == "Gum" and "/payables?" in was["path"]:
            was = was | {"body": corrections.with_excess_held(was["body"])}
        if word := corrections.LEAKED.get(was["firm"]):
            assert word not in json.dumps(now)
            was = was | {"body": corrections.without(word, was["body"])}
        if was["path"].endswith("/jobs"):  # other tests add theirs
            now["body"]["items"] = now["body"]["items"][-len(was["body"]["items"]) :]
        return changed({name: was[name] for name in now}, now, f"{was['firm']} {was['path']}")

    def cleared_on(self, site):
        def set_clock(moment):
            site.now = datetime.fromisoformat(moment)

        return self.story.clear_on(site.url, self.about["keys"], set_clock)


@pytest.fixture(scope="module", params=RELEASES, ids="format-{}".format)
def release(request):
    return Release(request.param)


@pytest.fixture(scope="module")
def released(release, postgres, tmp_path_factory):
    """Tests that share it leave its logs as they are."""
    with release.opened(postgres, tmp_path_factory.mktemp("released")) as site:
        yield site


def test_the_fixture_has_every_kind_of_event_that_its_format_has(release):
    had = " ".join(kinds for version, kinds in EVENTS_OF.items() if version <= release.version)
    assert {event["type"] for event in release.events()} == set(had.split()) <= set(EVENTS)


def test_format_2_has_an_open_break_of_every_kind_and_has_given_every_answer():
    events = Release(2).events()
    stated, closed = (
        {event["data"]["id"]: event["data"] for event in events if event["type"] == kind}
        for kind in ("break.stated", "break.closed")
    )
    kinds = {number: data["difference"]["kind"] for number, data in stated.items()}
    assert {kinds[number] for number in closed} == set(BREAKS_OF_2.split())
    assert {kinds[number] for number in stated.keys() - closed} == set(BREAKS_OF_2.split())
    assert {data.get("resolution") for data in closed.values()} >= set(RESOLUTIONS_OF_2.split())


def test_every_summary_statement_and_other_answer_is_the_same_before_and_after_a_rebuild(
    release, released
):
    assert release.differences(released, step=share(4, 1)) == []
    rebuilt = [ledger.id for ledger in recovery.rebuild(released.service)]
    assert sorted(rebuilt) == sorted([*release.about["keys"], "queued"])
    assert release.differences(released, step=share(9, 1)) == []


def test_the_logs_the_receipts_and_the_payment_files_keep_their_bytes(release, released):
    kept = release.kept("log.jsonl") | release.kept("receipt.json") | release.kept(".xml")
    paths = release.story.documents(released.url)
    assert paths.keys() == kept.keys()
    for name, path in paths.items():
        assert released.admin.get(f"/v1/ledgers/{path}").content == kept[name], name


def test_the_exported_logs_and_the_receipts_verify_offline(release):
    trusted = [SIGNER.public_key]
    for name, log in release.kept("log.jsonl").items():
        assert verify_log(log.splitlines(), trusted).trusted, name
    for name, receipt in release.kept("receipt.json").items():
        assert verify_receipt(receipt, trusted).trusted, name


def test_each_ledger_passes_replay(release, released):
    for name in release.about["keys"]:
        assert Ledger(released.url, name).verified()["invoices"], name


def test_the_same_files_and_a_retried_request_change_nothing(release, released):
    group = release.ledger(released)
    before = group.log()
    for firm, content in history.FILES:
        report = release.ledger(released, firm=firm).send(content.encode("latin-1"))
        assert (report["accepted"], report["updated"]) == (0, 0) and report["duplicates"]
    path, body = "invoices/paid/1/changes", history.RETRIED
    retried = ok(group.http.post(path, json=body, headers=history.ONCE))
    assert retried["amount_cents"] == body["amount_cents"]
    assert group.log() == before


def test_format_2s_lists_payments_and_bank_statements_count_once(postgres, tmp_path):
    release = Release(2)
    with release.opened(postgres, tmp_path) as site:
        before = len((ledger := release.ledger(site, "daily")).events())
        for name, firm, path, content in release.about["sent"]:
            ok(release.ledger(site, name, firm).http.post(path, content=content.encode("latin-1")))
            # An excess now holds its payer's other debts too.
            new = {event["type"] for event in ledger.events()[before:]}
            assert new <= {"break.stated"}, (firm, path, content)


def test_a_mistake_gets_the_status_the_code_and_the_fields_that_it_got(release, released):
    for (firm, how, path, body), was in zip(
        history.MISTAKES, read(release.version, "refusals.jsonl"), strict=True
    ):
        with client(released.url, release.key("group", firm)) as http:
            now = said(http.request(how, f"/v1/ledgers/group{path}", content=body))
        if release.version == 1:
            now = json.loads(json.dumps(now).replace(f" {AS_A_FACT}", ""))
        was["body"].pop("title", None)  # Python's own words for the status, which it has changed
        # A detail is for people. It may go on to name a further choice.
        words = was["body"].pop("detail", "")
        assert now["body"].get("detail", "").startswith(words.partition(" or '")[0]), path
        assert list(changed(was, now, path)) == []


def test_a_run_that_waited_in_the_queue_is_carried_out(release, released):
    ledger, path = Ledger(released.url, "queued"), f"jobs/{release.about['queued_job']}"
    assert eventually(lambda: ledger.get(path)["result"])["pmr_cents"] == 160


def test_it_clears_on_as_the_release_did(release, postgres, tmp_path):
    with release.opened(postgres, tmp_path) as site:
        before = len(release.ledger(site).every("operations"))
        now = release.cleared_on(site)
        assert list(changed(release.about["cleared_on"], now)) == []
        assert len(now["operations"]) > before
        for log in release.kept("log.jsonl").values():
            old = log.splitlines()[:-1]
            ledger = release.ledger(site, json.loads(old[0])["data"]["id"])
            ledger.verified()
            assert ledger.log().splitlines()[: len(old)] == old


def test_the_exported_logs_are_restored_and_clear_on_the_same(release, own_site):
    own_site.now = release.made_at
    for log in release.kept("log.jsonl").values():
        with own_site.service.work() as work:
            verdict = recovery.restore(work, log.splitlines, [SIGNER.public_key])
        restored = Ledger(own_site.url, verdict.facts["ledger"])
        assert restored.events() == list(map(json.loads, log.splitlines()[:-1]))
    summary = Ledger(own_site.url, "group").run("2025-03-31")
    assert list(changed(release.about["cleared_on"]["summary"], summary)) == []


@pytest.mark.full
def test_its_backup_leaves_it_as_it_is_and_comes_back_migrated(release, postgres, tmp_path):
    old, new = release.loaded(postgres, tmp_path), new_database(postgres)
    for action, url in (("backup", old), ("restore", new)):
        done = command(action, tmp_path / "backup.zip", "--data", tmp_path, DATABASE_URL=url)
        assert done.returncode == 0, done.stderr
    table, revision = SCHEMA_OF[release.version]
    assert administer(old, f"TABLE {table}") == [(revision,)]
    with release.opened(postgres, tmp_path, new) as site:
        assert not release.differences(site, step=share(7, 1))


@pytest.mark.parametrize("others", [[], [("1a2b3c",)]])
def test_format_1_leaves_alembics_table_to_other_programs(postgres, tmp_path, others):
    release = Release(1)
    url = release.loaded(postgres, tmp_path)
    for [revision] in others:
        administer(url, f"INSERT INTO alembic_version VALUES ('{revision}')")
    with release.opened(postgres, tmp_path, url) as site:
        assert release.ledger(site).get("summary")["invoices"]
        exists = site.sql("SELECT to_regclass('alembic_version')") != [(None,)]
        assert (site.sql("TABLE alembic_version") if exists else None) == (others or None)
