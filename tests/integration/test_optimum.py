import json
import re

from tests.processes import command
from tests.site import TRIANGLE, invoice, refused

# The policy reaches the ceiling on these, which spares each new process the loading of the solver.
ROWS = [invoice("ab", "A", "B", 900), invoice("bc", "B", "C", 600), invoice("ba", "B", "A", 700)]


def test_a_job_keeps_the_ledgers_rules_unless_it_is_given_others(site):
    ledger = site.ledger(calendar="weekdays", lead_days=2, new_payee_cost_cents=999)
    ledger.send(ROWS)
    asked = {"instruction_cost_cents": 5, "new_payee_cost_cents": 20, "policy": {"name": "path"}}
    job = ledger.post("diagnostics/optimum", asked | {"scope": {"firms": ["A", "B"]}})
    assert list(job["params"]["payability"].values()) == ["weekdays", 2, 0, 20]
    assert job["params"]["instruction_cost_cents"] == 5
    found = job["result"]
    assert (found["invoices"], found["bound_cents"], found["optimal"]) == (2, 1400, True)
    assert (found["policy"], found["by_policy"]["value_cents"]) == ("path", 1400)
    assert [(o["kind"], o["amount_cents"]) for o in found["schedule"]] == [("reciprocal", 700)]


def test_a_wrong_question_is_refused_at_once_and_too_large_a_scope_fails_its_job(ledger):
    for wrong, cure in (
        ({"calendar": "Mars"}, "Use weekdays"),
        ({"policy": {"name": "best"}}, "no such policy"),
        ({"min_operation_cents": -1}, "min_operation_cents"),
    ):
        assert cure in refused(ledger.http.post("diagnostics/optimum", json=wrong), 422)
    ledger.send([*TRIANGLE, invoice("big", "A", "B", 10**14)])
    job = ledger.post("diagnostics/optimum")
    assert (job["status"], job["params"]["policy"]["name"]) == ("failed", "deadline")
    assert "too large" in job["error"]
    ledger.configure(policy={"name": "flow"})
    assert ledger.post("diagnostics/optimum")["params"]["policy"]["name"] == "flow"


def test_the_command_prints_both_schedules_figures_and_writes_the_best(tmp_path):
    lines = [",".join(map(str, row)) for row in (ROWS[0], *(row.values() for row in ROWS[:2]))]
    (file := tmp_path / "book.csv").write_text("\n".join(lines))
    done = command("optimum", file, "--operations", out := tmp_path / "best.jsonl")
    assert re.search(r"Optimal +yes.*Best found +deadline\s+Value +\S*6.00", done.stdout, re.S)
    [path] = map(json.loads, out.read_text().splitlines())
    assert [(i["payer"], i["payee"], i["amount_cents"]) for i in path["instructions"]] == [
        ("A", "C", 600)
    ]
    assert "would overwrite" in command("optimum", file, "--operations", file).stderr


def test_a_scope_with_no_invoice_is_no_proof_of_anything(ledger):
    ledger.send(TRIANGLE)
    job = ledger.post("diagnostics/optimum", {"scope": {"from": "2030-01-01"}})
    assert (job["status"], "holds no invoice" in job["error"]) == ("failed", True)
