"""The real commands, against clients that we didn't write: the official JavaScript SDKs."""

import json
import re
import shutil
import subprocess
import sys
from base64 import b64decode
from contextlib import ExitStack

import pytest

from tests.parties import Party
from tests.processes import (
    ADMIN_KEY,
    COMMONDAY,
    ROOT,
    Process,
    command,
    environment,
    eventually,
    free_port,
)
from tests.site import CHAIN, invoice

pytestmark = pytest.mark.full
SCRIPTS = ROOT / "tests" / "javascript"
BOOK = [invoice("ab", "A", "B", 10**6), invoice("bc", "B", "C", 10**6, due="2025-01-20")]
SCENARIOS = ("server-initialize", "ping", "tools-list")
"""The rest need the suite's own sample tools, another capability, or an HTTP transport."""


@pytest.fixture
def node():
    if not (shutil.which("node") and (SCRIPTS / "node_modules").is_dir()):
        pytest.skip("needs Node.js, and `npm ci` in tests/javascript")

    def run(script, *arguments, cwd=None, **env):
        done = subprocess.run(
            ["node", SCRIPTS / script, *arguments],
            capture_output=True,
            text=True,
            env=environment(**env),
            cwd=cwd,
            timeout=120,
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
        return done.stdout

    return run


def mcp(firm, *flags):
    """As the docs' lines for an assistant's host have it."""
    env = {"COMMONDAY_URL": firm.url, "COMMONDAY_KEY": firm.key}
    return {"command": COMMONDAY[0], "args": [*COMMONDAY[1:], "mcp", *flags], "env": env}


def test_an_assistant_uses_every_tool_and_each_result_fits_its_schema(site, node):
    ledger = site.ledger(clearing="both")
    ledger.send(CHAIN)
    ledger.run()
    ledger.send([invoice("bc2", "B", "C", 30)])
    _, b, _ = (Party(ledger, firm) for firm in "ABC")
    number = b.propose("ABC")
    calls = {
        "what_to_pay": {},
        "find_invoices": {},
        "explain_invoice": {"uid": "ab"},
        "what_needs_my_answer": {},
        "show_proposal": {"proposal": number},
        "what_could_clear": {},
        "route_capacity": {"route": list("ABC")},
        "verify_receipt": {"operation": 1},
        "counter": {"proposal": number, "version": 1, "amount": "0.20"},
        "decline": {"proposal": number},
        "propose": {"route": list("ABC")},
    }

    def ask(negotiation, *flags):
        job = {"server": mcp(b.api, *flags), "calls": [*calls.items()], "negotiation": negotiation}
        return json.loads(node("assistant.mjs", json.dumps(job)))

    events, reading = len(ledger.events()), ask("legacy")
    assert [result.get("code") for result in reading["results"]] == [None] * 8 + [-32602] * 3
    assert [tool["annotations"]["readOnlyHint"] for tool in reading["tools"]] == [True] * 8
    assert list(reading["capabilities"].keys() - {"experimental"}) == ["tools"]
    assert len(ledger.events()) == events

    writing = ask("auto", "--allow-writes")
    assert reading["protocol"] < writing["protocol"]
    assert {tool["name"] for tool in writing["tools"]} == calls.keys()
    found = dict(
        zip(calls, (each["structuredContent"] for each in writing["results"]), strict=True)
    )
    assert found["what_to_pay"]["total_to_pay"] == {"cents": 30, "text": "0.30 EUR"}
    assert found["verify_receipt"]["verifies"]
    assert [
        (found[name]["status"], found[name]["amount"]["cents"]) for name in list(calls)[8:]
    ] == [
        ("open", 20),
        ("withdrawn", 20),
        ("open", 30),
    ]


def test_the_mcp_conformance_suite_passes_as_far_as_it_applies(ledger, node, tmp_path):
    job = json.dumps(
        {"server": mcp(ledger.firm("A"), "--allow-writes"), "port": (port := free_port())}
    )
    suite = "node_modules/@modelcontextprotocol/conformance/dist/index.js"
    with Process(tmp_path / "log", SCRIPTS / "bridge.mjs", job, program=["node"]) as bridge:
        eventually(lambda: "listening" in bridge.output)
        for scenario in SCENARIOS:
            flags = ["--url", f"http://127.0.0.1:{port}/mcp", "--scenario", scenario]
            said = node(suite, "server", *flags, cwd=tmp_path)
            assert re.search(r"Passed: ([1-9]\d*)/\1, 0 failed, 0 warnings", said), said


def agent(ledger, firm, folder, limits=""):
    """It looks at the ledger by itself only once an hour, so all that it does, A2A made it do."""
    (file := folder / f"{firm}.toml").write_text(limits)
    flags = ["--ledger", ledger.id, "--state", folder / firm, "--limits", file, "--interval", 3600]
    return Process(
        folder / f"{firm}.log",
        *("agent", *flags, "--a2a", free_port()),
        COMMONDAY_URL=ledger.url,
        COMMONDAY_KEY=ledger.firm(firm).key,
        COMMONDAY_PRIVATE_ADDRESSES="allow",
    )


def advertised(ledger, count):
    eventually(lambda: len(ledger.every("advertisements")) == count)


def test_a_javascript_agent_agrees_a_path_with_two_of_ours_and_the_receipts_verify(
    site, node, tmp_path
):
    ledger = site.ledger(clearing="consent")
    ledger.send(BOOK)
    with agent(ledger, "A", tmp_path, "max_amount_cents = 600000"), agent(ledger, "C", tmp_path):
        advertised(ledger, 2)
        job = json.dumps({"url": site.url, "ledger": ledger.id, "route": list("ABC")})
        heard = json.loads(node("intermediary.mjs", job, COMMONDAY_KEY=ledger.firm("B").key))

    def states(firm):
        statuses = [body["status"] for e in heard[firm] for body in e.values() if "status" in body]
        terms = [(s["state"][11:], s["message"]["parts"][0]["data"]) for s in statuses]
        return list(dict.fromkeys((state, t["version"], t["amount_cents"]) for state, t in terms))

    assert states("A") == [
        ("WORKING", 1, "1000000"),
        ("INPUT_REQUIRED", 2, "600000"),
        ("WORKING", 2, "600000"),
        ("COMPLETED", 2, "600000"),
    ]
    assert states("C") == states("A")[2:]
    for firm in "AC":
        [part] = heard[firm][-2]["artifactUpdate"]["artifact"]["parts"]
        (file := tmp_path / part["filename"]).write_bytes(b64decode(part["raw"]))
        done = command("verify", file, "--public-key", site.public_key)
        assert done.returncode == 0 and "with 1 of its 2 legs shown" in done.stdout
    assert ledger.verified()["instruction_cents"] == 600000


def test_three_of_our_agents_agree_over_a2a_though_one_is_killed_on_the_way(site, tmp_path):
    ledger = site.ledger(clearing="consent")
    ledger.send(BOOK)
    a = agent(ledger, "A", tmp_path, "early_payment_bp_a_year = 730")
    b, c = agent(ledger, "B", tmp_path, "max_compensation_bp = 50"), agent(ledger, "C", tmp_path)
    with ExitStack() as running:
        running.enter_context(a), running.enter_context(c)
        advertised(ledger, 2)
        c.kill()
        running.enter_context(b)
        eventually(lambda: "version 2: sign" in b.output and "with C: can't use" in b.output)
        eventually(lambda: "version 1: counter" in a.output)
        a.kill()
        a.start(), c.start()
        eventually(lambda: ledger.get("summary")["operations"])
        [file] = (tmp_path / "A" / "tasks").glob("*.json")
        eventually(lambda: json.loads(file.read_text())["stage"] == "completed")
    assert [each.process.returncode for each in (a, b, c)] == [0, 0, 0]
    assert "Traceback" not in a.output + b.output + c.output
    assert ledger.every("invoices")[2]["amount_cents"] == 2200  # 10,000.00 for 11 days at 7.3%
    assert ledger.verified()["instruction_cents"] == 10**6


def test_without_the_extra_both_commands_say_what_to_install(tmp_path):
    hidden = (
        "import sys; sys.modules.update(mcp=None, a2a=None); import commonday.cli as c; c.script()"
    )
    for flags in (["mcp"], ["agent", "--ledger", "x", "--state", tmp_path, "--a2a", "9"]):
        done = subprocess.run(
            [COMMONDAY[0], "-c", hidden, *flags, "--key", "k"], capture_output=True, text=True
        )
        assert done.returncode == 1 and "'.[agents]'" in done.stderr


def test_the_docs_three_agents_work_as_written(site, tmp_path):
    [script] = re.findall(
        r"```bash\n(.*?)```", (ROOT / "docs/how-to/run-an-agent.md").read_text(), re.S
    )
    ports = " ".join(f"[{firm}]={free_port()}" for firm in ("Alder", "Birch", "Cedar"))
    script = f"declare -A free=({ports})\n" + script.replace("$((port + 1))", "${free[$firm]}")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    env = environment(KEY=ADMIN_KEY, COMMONDAY_URL=site.url, TMPDIR=tmp_path, no_proxy="127.0.0.1")
    done = subprocess.run(
        ["timeout", "120", "bash", "-ec", script],
        cwd=tmp_path,
        env=env,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert '"payer":"Alder","payee":"Cedar","amount_cents":60000' in done.stdout
