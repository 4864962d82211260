import io
import json
import re
import zipfile

import pytest

from commonday.analysis.ceiling import ceiling
from commonday.analysis.generated import generate
from commonday.audit import verify_receipt
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import iso
from tests.books import as_csv, line, lines
from tests.share import commonday
from tests.site import TRIANGLE, invoice, ok, refused

BOOK = generate("small", seed=6)[:1500]


@pytest.fixture(scope="module")
def cleared(site):
    ledger = site.ledger({"name": "deadline", "max_legs": 6}, start_date="2022-01-01")
    ledger.send(
        as_csv(BOOK) + b"x,A,B,0,2022-03-01,2022-03-01\n" + as_csv(BOOK[:2]).split(b"\n", 1)[1]
    )
    for day in range(
        BOOK[0].issued, BOOK[-1].issued + 100, 17
    ):  # each run starts from the database
        ledger.run(iso(day))
    return ledger


def test_a_ledger_makes_the_chains_that_a_simulation_does_and_can_reverse_one(cleared):
    found = cleared.every("operations")
    assert list(map(line, found)) == lines(simulate(BOOK, Policy("deadline", max_legs=6)))
    chain = next(o for o in found if len(o["legs"]) > 3 and o["kind"] == "chain")
    middle = cleared.firm(chain["legs"][1]["creditor"])
    assert verify_receipt(middle.http.get(f"operations/{chain['id']}/receipt").content).ok
    ok(cleared.settle((order := chain["instructions"][0])["id"], "fail"))
    assert cleared.verified()["pmr_reversed_cents"] == order["amount_cents"] * (
        len(chain["legs"]) - 1
    )


def test_the_ceiling_says_who_passes_on_less_than_it_could(cleared):
    found = cleared.get("diagnostics/ceiling", limit=10_000)
    assert found["bound_cents"] == ceiling(BOOK) == sum(f["bound_cents"] for f in found["firms"])
    assert sum(f["passed_cents"] for f in found["firms"]) == cleared.get("summary")["pmr_cents"]
    assert sum(f["saved_cents"] for f in found["firms"]) == found["pmr_cents"]
    gaps = [firm["gap_cents"] for firm in found["firms"]]
    assert gaps == sorted(gaps, reverse=True) and gaps[-1] >= 0


@pytest.mark.parametrize(
    ("question", "bound"),
    [
        ({"move_set": "path"}, 105),
        ({"move_set": "cycle"}, 150),
        ({"move_set": "cycle", "max_cycle": 2}, 0),
        ({"move_set": "mixed", "scope": {"component": "A"}}, 160),
        ({"move_set": "mixed", "scope": {"to": "2025-01-01", "firms": ["A", "B", "C"]}}, 160),
        ({"scope": {"from": "2025-02-01"}}, 0),
    ],
)
@pytest.mark.full
def test_the_lp_on_a_ledger_or_a_part_of_it(ledger, question, bound):
    ledger.send([*TRIANGLE, invoice("de", "D", "E", 7, "2025-01-02")])
    found = ledger.job("diagnostics/lp", question)
    assert (found["bound_cents"], found["optimal"]) == (bound, True)
    assert found["gap_cents"] == found["bound_cents"] - found["policy_pmr_cents"] >= 0


def test_a_routes_capacity_comes_with_its_day(ledger):
    ledger.send(TRIANGLE)
    found = ledger.get("diagnostics/capacity", route=list("ABCA"))
    assert (found["capacity_cents"], found["day"]) == (50, "2025-01-01")
    refused(ledger.http.get("diagnostics/capacity", params={"route": list("ABAB")}), 422)


def test_a_study_of_a_file_writes_its_tables_and_its_report(tmp_path):
    (file := tmp_path / "book.csv").write_bytes(as_csv(BOOK[:50]))
    assert commonday("study", file, "--out", tmp_path, "--parts", "provenance").returncode == 0
    assert json.loads((tmp_path / "provenance.json").read_text())[0]["kept"] == 50
    assert "book.csv" in (tmp_path / "report.html").read_text()


@pytest.mark.full
def test_a_study_of_a_ledger_equals_that_of_its_file_and_stands_alone(site, cleared, tmp_path):
    parts = ["provenance", "policies", "sources"]
    made = cleared.job("studies", {"parts": parts, "samples": 4, "seeds": 1})
    archive = zipfile.ZipFile(
        io.BytesIO(cleared.http.get(f"studies/{made['study']}/study.zip").content)
    )
    [year] = json.loads(archive.read("provenance.json"))[:1]
    assert (year["kept"], year["bad_amount"], year["repeated"], year["rows_in"]) == (
        1500,
        1,
        2,
        1503,
    )
    (file := tmp_path / "<b>.csv").write_bytes(as_csv(BOOK))
    done = commonday(
        "study", file, "--out", tmp_path, "--samples=4", "--seeds=1", "--parts", *parts
    )
    assert "Studying: 100%" in done.stderr
    for name in ("policies.csv", "cohorts.json", "correlations.json"):
        assert (tmp_path / name).read_bytes() == archive.read(name)
    assert "<b>" not in (tmp_path / "report.html").read_text()
    links = re.findall(r'(?:src|href)="(.{1,5})', site.admin.get(made["report"]).text)
    assert "data:" in links and all(link.startswith(("data:", "#")) for link in links)


@pytest.mark.full
def test_the_commands_give_on_a_file_what_the_routes_give_on_a_ledger(cleared, tmp_path):
    (file := tmp_path / "book.csv").write_bytes(as_csv(BOOK))

    def ask(command, *flags):
        assert commonday(command, file, *flags).stdout.count("\n") > 2
        return json.loads(commonday(command, file, "--json", *flags).stdout)

    solved = cleared.job("diagnostics/lp", {"move_set": "mixed"})
    assert solved.pop("as_of") == cleared.get("diagnostics/ceiling")["as_of"]
    assert ask("lp", "--move-set=mixed").items() >= solved.items()
    rows = ask("compare", "--max-legs=6")["policies"]
    assert rows == cleared.job("diagnostics/comparison")["policies"]
    assert {"flow", "flow, chains", "flow, monthly"} <= {row["policy"] for row in rows}
    firms = ask("ceiling", "--policy=deadline", "--max-legs=6")["firms"]
    served = cleared.get("diagnostics/ceiling", limit=10)["firms"]  # a chain of it may have failed
    assert firms == [firm | {"saved_cents": firm["passed_cents"]} for firm in served]
    route = [BOOK[0].debtor, BOOK[0].creditor]
    assert (
        ask("capacity", "--route", *route)["day"]
        == cleared.get("diagnostics/capacity", route=route)["day"]
    )
