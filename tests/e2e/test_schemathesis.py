import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import ADMIN_KEY, environment
from tests.site import Ledger, ok
from tests.tour import tour

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


def real_names(ledger):
    """Names that exist, so that generated requests get past "not found" and into the use cases."""
    jobs = ledger.get("jobs")["items"]
    [study] = [job["result"]["study"] for job in jobs if "study" in (job["result"] or {})]
    names = {
        "path.ledger": ledger.id,
        "path.uid": "1001",
        "path.instruction": "2-1",
        "path.operation": 2,
        "path.batch": ledger.get("batches")["items"][0]["id"],
        "path.job": jobs[0]["id"],
        "path.file": ledger.get("payment-files", firm="Alder")["items"][0]["id"],
        "path.proposal": ledger.every("proposals")[0]["id"],
        "path.payment": ledger.every("payments")[-1]["id"],
        "path.number": ledger.every("breaks")[-1]["id"],
        "path.study": study,
        "path.name": "provenance.csv",
        "query.firm": "Alder",
    }
    config = "[parameters]\n" + "".join(f'"{name}" = {value!r}\n' for name, value in names.items())
    for ending in ("close_ledger", "leave_ledger"):  # or they would end what the others need
        config += f'[[operations]]\ninclude-operation-id = "{ending}"\n'
        config += 'parameters = { "path.ledger" = "pilot" }\n'
    return config


@pytest.mark.full
@pytest.mark.parametrize(
    ("role", "phases", "examples"),
    [("admin", "examples,fuzzing", 3), ("admin", "coverage,fuzzing", 12), ("firm", "fuzzing", 12)],
)
def test_every_generated_request_gets_an_answer_that_the_schema_describes_and_never_a_500(
    own_site, role, phases, examples, tmp_path
):
    tour(own_site)  # it stops the worker, or the studies asked for would take most of the time
    ledger = Ledger(own_site.url, "first")
    key = ledger.firm("Alder").key if role == "firm" else ADMIN_KEY
    (tmp_path / "schemathesis.toml").write_text(real_names(ledger))
    before = successes(own_site)
    command = [Path(sys.executable).with_name("schemathesis"), "run"]
    command += [f"{own_site.url}/openapi.json", "--header", f"Authorization: Bearer {key}"]
    command += ["--checks", CHECKS, "--phases", phases, "--max-examples", str(examples)]
    command += ["--seed", "1", "--suppress-health-check", "all"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]
    assert successes(own_site) - before > 50
    assert not ok(own_site.admin.get("/v1/ledgers/first"))["closed"]


def successes(site):
    counts = re.findall(
        r'http_seconds_count.*status="(\d+)"} (\d+)', site.admin.get("/metrics").text
    )
    assert "500" not in dict(counts)
    return sum(int(count) for status, count in counts if status.startswith("20"))
