import gzip
import json
from datetime import date

import pytest

from commonday.analysis.generated import generate
from tests.books import as_csv, baseline_lines, line
from tests.share import commonday, share
from tests.site import TRIANGLE


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    file = tmp_path_factory.mktemp("files") / "year.csv"
    file.write_text(commonday("generate", "small", "--seed", 3).stdout)
    return file


@pytest.mark.full
def test_simulate_writes_the_operations_that_the_service_gives(site, year, tmp_path):
    out = tmp_path / "operations.jsonl"
    flags = ["--policy", "cycle-then-path", "--max-cycle", 3, "--json", "--operations", out]
    summary = json.loads(commonday("simulate", year, *flags).stdout)
    operations = list(map(json.loads, out.read_text().splitlines()))
    assert list(map(line, operations)) == baseline_lines(generate("small", 3), "cycle-then-path", 3)
    ledger = site.ledger({"max_cycle": 3}, start_date="2022-01-01")
    ledger.send(year.read_bytes())
    served = ledger.run(summary["cleared_through"])
    assert ledger.every("operations") == operations
    assert {
        name: served[name] for name in served.keys() & summary.keys()
    }.items() <= summary.items()


def test_simulate_shows_progress_a_summary_and_the_rows_it_turned_away(year, tmp_path):
    file = tmp_path / "flawed.csv"
    file.write_text(year.read_text() + "x,A,B,-5,2022-01-01,2022-01-01\n")
    done = commonday("simulate", file)
    assert "Clearing: 100%" in done.stderr
    assert "on 4,000 invoices" in done.stdout and "row 4002 (bad_amount)" in done.stdout


def test_simulate_can_cap_acceleration(year, tmp_path):
    out = tmp_path / "operations.jsonl"
    commonday("simulate", year, "--policy=path", "--max-acceleration=0", "--operations", out)
    due = {row[0]: row[5] for row in (text.split(",") for text in year.read_text().splitlines())}
    paths = [o for o in map(json.loads, out.read_text().splitlines()) if o["instructions"]]
    assert len(paths) > 100
    for path in paths:
        own = {due[fragment["uid"]] for fragment in path["legs"][0]["fragments"]}
        assert {instruction["due_date"] for instruction in path["instructions"]} == own


PAYABLE = ["--calendar=weekdays", "--lead-days=2", "--min-instruction=5000"]


def test_simulate_makes_only_instructions_that_can_be_paid(year, tmp_path):
    out = tmp_path / "operations.jsonl"
    commonday("simulate", year, "--policy=deadline", *PAYABLE, "--operations", out)
    made = [i for text in out.read_text().splitlines() for i in json.loads(text)["instructions"]]
    assert len(made) > 100
    assert {date.fromisoformat(each["due_date"]).weekday() for each in made} == set(range(5))


def test_compare_draws_what_each_cost_of_a_payee_buys(year, tmp_path):
    plot = tmp_path / "costs.svg"
    (file := tmp_path / "part.csv").write_text(
        "\n".join(year.read_text().split("\n")[: share(500, None)])
    )
    done = commonday("compare", file, *PAYABLE, "--plot", plot)
    assert "new payees" in done.stdout.lower()
    assert "new payees" in plot.read_text().lower()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "year.csv", "--calendar=Narnia"], "calendar"),
        (["simulate", "missing.csv"], "No such file"),
        (["simulate", "year.csv", "--policy=cycle", "--work-limit=1"], "--work-limit"),
        (["simulate", "year.csv", "--operations=year.csv"], "overwrite"),
        (["verify", "year.csv", "--public-key=abc"], "64 hex digits"),
        (["rebuild", "--data=nowhere"], "no database"),
        (["worker", "--data=nowhere"], "no database"),
    ],
)
def test_a_mistake_gets_one_clear_line(year, arguments, words):
    done = commonday(*arguments, cwd=year.parent)
    assert (done.returncode, words in done.stderr.splitlines()[-1]) == (1, True)
    assert "Traceback" not in done.stderr


def test_verify_names_the_first_failure_and_says_when_no_key_was_trusted(site, tmp_path):
    ledger = site.ledger(id="proof")  # a word that receipts use
    ledger.send(TRIANGLE)
    ledger.run()

    def verify(content, *flags):
        (file := tmp_path / "file").write_bytes(content)
        done = commonday("verify", file, *flags)
        return done.returncode, done.stdout

    log, key = ledger.log(), f"--public-key={site.public_key}"
    receipt = json.dumps(ledger.get("operations/1/receipt"), indent=2)
    for content in (log, gzip.compress(log), receipt.encode("utf-8-sig"), receipt.encode("utf-16")):
        assert verify(content, key)[0] == 0
    code, said = verify(log)
    assert (code, "No trusted public key" in said) == (0, True)
    code, said = verify(log.replace(b'"amount_cents":60', b'"amount_cents":61'), key)
    assert (code, "FALSE at event 3 (chain)" in said) == (1, True)
    assert [verify(junk)[0] for junk in (b"", b"{}", as_csv([]))] == [1, 1, 1]
