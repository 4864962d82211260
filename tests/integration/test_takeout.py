import csv
import io
import json
import re
import subprocess
import sys
import textwrap

import pytest

from commonday.service import takeout
from tests.banks import iban_of
from tests.parties import Party
from tests.post import joined
from tests.processes import command
from tests.site import invoice, ok, payment, refused, unzipped

FORMULA, CLIMBER = "=cmd|calc", "../../x"
LISTS = ("invoices", "instructions", "payments", "requests", "breaks", "operations", "proposals")


@pytest.fixture(scope="module")
def traded(site):
    """A has some of everything, on two sealed days and an open one."""
    ledger = site.ledger(clearing="both")
    own = ledger.firm("A")
    rows = [invoice(f"{CLIMBER}{n}", "A", "B", 100 + n) for n in range(3)]
    own.send([*rows, invoice("@SUM(1)", "A", FORMULA, 40), invoice("=bad", "A", "B", "=1+1")])
    others = [invoice("bc", "B", "C", 150), invoice("ca", "C", "A", 20)]
    others += [invoice("back", FORMULA, "A", 9), invoice("late", "B", "A", 7, "2025-01-02")]
    ledger.send([*others, invoice("xy", "X", "Y", 5), invoice("yx", "Y", "X", 5)])
    ledger.run("2025-01-02")
    for firm in "AC":
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    own.post("payment-files", {"due_by": "2025-01-31"})
    ok(own.http.put("chart", json={"clearing": "1590"}))
    ok(own.http.put("mandate", json={"never_pay": ["Z"]}))
    ok(own.change("@SUM(1)", "payment", amount_cents=1))
    ledger.post("payments", {"payments": [payment("A", "D", n, f"T{n}") for n in (1, 2, 3)]})
    ledger.send([invoice("ae", "A", "E", 30), invoice("ea", "E", "A", 30)])
    parties = [Party(ledger, firm) for firm in "AE"]
    for cents in (1, 2, 3):
        number = parties[0].propose("EAE", amount_cents=cents)
    for party in parties:
        ok(party.sign(number))
    ok(parties[0].step(number, "commit"))
    return ledger


def exported(ledger, **params):
    return unzipped(ledger.http.get("firm/export", params=params))


def records(content):
    return [json.loads(line) for line in content.splitlines()]


@pytest.mark.parametrize("at_a_time", [1, 2, 1000])
def test_the_zip_holds_what_each_route_gives_the_firm(traded, monkeypatch, at_a_time):
    monkeypatch.setattr(takeout, "_AT_A_TIME", at_a_time)
    own = traded.firm("A")
    files = exported(own)
    for name in (*LISTS, "partner-accounts", "feed"):
        assert records(files.pop(f"{name}.jsonl")) == own.every(name) != [], name
    for name in ("firm", "account-codes", "chart", "choices", "payment-files"):
        assert json.loads(files.pop(f"{name}.json")) == own.get(name), name
    for name in ("statement", "journal"):
        assert files.pop(f"{name}.csv") == own.http.get(f"{name}?format=csv").content
    for number in (operation["id"] for operation in own.every("operations")):
        assert json.loads(files.pop(f"receipts/{number}.json")) == own.get(
            f"operations/{number}/receipt"
        )
    [[file], [batch]] = (
        [x["id"] for x in own.get(n)["items"]] for n in ("payment-files", "batches")
    )
    assert files.pop(f"payment-files/{file}.xml") == own.http.get(f"payment-files/{file}").content
    assert json.loads(files.pop(f"batches/{batch}.json")) == own.get(f"batches/{batch}")
    assert (
        files.pop(f"batches/{batch}-rejected.csv")
        == own.http.get(f"batches/{batch}/rejected").content
    )
    assert "default_mandate" not in json.loads(files.pop("ledger.json"))
    assert set(files) == {
        "README.txt",
        "signing-keys.json",
        "people.json",
        "terms.json",
        "webhooks.jsonl",
    }


def test_the_zip_holds_its_people_the_terms_that_it_accepted_and_no_secret(mailed):
    ledger = mailed.ledger()
    ok(ledger.http.put("terms", json={"text": "Accepted"}))
    for firm in "AB":
        joined(mailed, ledger, firm, f"{firm.lower()}@firm.example")
    ok(ledger.http.put("terms", json={"text": "Later"}))
    made = (own := ledger.firm("A")).post("webhooks", {"url": "https://erp.example/hook"})
    files = exported(own)
    assert [p["email"] for p in json.loads(files["people.json"])["items"]] == ["a@firm.example"]
    assert json.loads(files["terms.json"])["text"] == "Accepted"
    assert [hook["id"] for hook in records(files["webhooks.jsonl"])] == [made["id"]]
    assert made["secret"].encode() not in b"".join(files.values())


def test_staff_get_the_very_zip_that_the_firm_gets_and_another_firm_gets_none(traded):
    own = traded.firm("A").http.get("firm/export")
    assert own.headers["content-disposition"] == 'attachment; filename="commonday-export.zip"'
    for staff in (traded, traded.keyed("auditor")):
        assert staff.http.get("firm/export?firm=A").content == own.content
    assert "sees no other firm" in refused(traded.firm("B").http.get("firm/export?firm=A"), 404)
    assert "no firm 'Typo'" in refused(traded.http.get("firm/export?firm=Typo"), 404)
    assert "?firm=" in refused(traded.http.get("firm/export"), 422)


def test_the_readme_names_every_file_and_its_ways_to_verify_the_receipts_work(traded, tmp_path):
    files = exported(traded, firm="A")
    readme = files["README.txt"].decode()
    for name, content in files.items():
        assert name == "README.txt" or f"\n{re.sub('/.*', '/', name)} " in readme
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    receipts = sorted(tmp_path.glob("receipts/*"))
    assert {"interim" in json.loads(path.read_bytes()) for path in receipts} == {True, False}
    done = command("verify", receipts[0], "--public-key", tmp_path / "signing-keys.json")
    assert "signed by a key that you trust" in done.stdout

    forged = receipts[-1]
    forged.write_text(forged.read_text().replace('"amount_cents":', '"amount_cents":1', 1))
    script = textwrap.dedent(re.search(r"^    import .*?\n\n", readme, re.S | re.M)[0])
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert said == f"{len(receipts)} receipts, of which these are false: ['{forged.name}']\n"


@pytest.mark.parametrize("firm", ["A", FORMULA])
def test_users_text_is_never_a_files_name_or_a_formula(traded, firm):
    files = exported(traded, firm=firm)
    assert all(re.fullmatch(r"([a-z-]+/)?[\w-]+\.\w+", name, re.A) for name in files)
    tables = [
        content.decode("utf-8-sig") for name, content in files.items() if name.endswith("csv")
    ]
    cells = {cell for table in tables for row in csv.reader(io.StringIO(table)) for cell in row}
    assert "'@SUM(1)" in cells and not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_a_firm_with_nothing_yet_gets_a_zip_of_empty_lists(ledger):
    files = exported(ledger.firm("New"))
    assert [files[f"{name}.jsonl"] for name in LISTS] == [b""] * len(LISTS)
    assert json.loads(files["firm.json"])["id"] == "New"


def test_after_a_merge_it_has_both_ids_receipts_as_they_were_sealed(ledger):
    ledger.send(
        [invoice("1", "Old", "B", 5), invoice("2", "B", "Old", 5), invoice("3", "A", "B", 1)]
    )
    ledger.run()
    before = exported(ledger, firm="Old")["receipts/1.json"]
    ledger.post("firm/merge", {"other": "Old"}, firm="A")
    files = exported(ledger, firm="Old")
    assert files["receipts/1.json"] == before
    assert [row["uid"] for row in records(files["invoices.jsonl"])] == ["1", "2", "3"]


def test_what_is_written_while_it_is_made_is_in_none_of_its_files(ledger, monkeypatch):
    def meanwhile(owner):
        assert ledger.send([invoice("later", "A", "B", 1)])["accepted"] == 1
        return []

    ledger.send([invoice("sooner", "A", "B", 2)])
    monkeypatch.setattr(takeout, "PARTS", (takeout.Part("x", "x", meanwhile), *takeout.PARTS))
    everything = b"".join(exported(ledger, firm="A").values())
    assert b"sooner" in everything and b"later" not in everything
