import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import ADMIN_KEY, Server
from tests.site import TRIANGLE, create_ledger

# Real names, so that generated requests get past "not found" and into the use cases.
CONFIG = """
[parameters]
"path.ledger" = "{ledger}"
"path.uid" = "ab"
"path.instruction" = "2-1"
"""
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


@pytest.mark.parametrize("role", ["admin", "firm"])
def test_every_generated_request_gets_an_answer_that_the_schema_describes_and_never_a_500(
    role, tmp_path
):
    with Server(tmp_path) as server:
        ledger = create_ledger(server.url, clearing="both")
        ledger.send(TRIANGLE)
        ledger.run()
        key = ledger.firm("A").key if role == "firm" else ADMIN_KEY
        (tmp_path / "schemathesis.toml").write_text(CONFIG.format(ledger=ledger.id))
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{server.url}/openapi.json",
        ]
        command += ["--header", f"Authorization: Bearer {key}", "--checks", CHECKS]
        command += ["--phases", "examples,coverage,fuzzing" if role == "admin" else "fuzzing"]
        command += ["--max-examples", "12", "--seed", "1", "--suppress-health-check", "all"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-6000:]
        assert '"status": 500' not in server.output
        assert server.output.count('"status": 20') > 50
