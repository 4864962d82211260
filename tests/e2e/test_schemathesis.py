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


@pytest.mark.parametrize("role", ["admin", "firm"])
def test_no_generated_request_gets_a_500(role, tmp_path):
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
        command += ["--header", f"Authorization: Bearer {key}", "--checks", "not_a_server_error"]
        command += ["--phases", "examples,coverage,fuzzing" if role == "admin" else "fuzzing"]
        command += ["--max-examples", "12", "--seed", "1", "--suppress-health-check", "all"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-6000:]
        assert '"status": 500' not in server.output
        assert server.output.count('"status": 20') > 50
