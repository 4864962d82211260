"""The schema describes every operation. tests/conformance.py holds each answer to it."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from commonday.audit import verify_log
from tests import conformance
from tests.processes import ADMIN_KEY, ROOT, environment
from tests.tour import EXAMPLES, tour

SHAPELESS = {"get_study_file"}  # a study's tables each have columns of their own


def operations():
    paths = conformance.schema()["paths"].values()
    return {each["operationId"]: each for methods in paths for each in methods.values()}


def test_each_operation_has_a_method_name_of_its_own_and_a_description():
    found = operations()
    assert len(found) == sum(map(len, conformance.schema()["paths"].values()))
    for name, operation in found.items():
        assert re.fullmatch(r"[a-z]+(_[a-z]+){0,3}", name) and operation["description"], name
    assert not [name for name in conformance.schema()["components"]["schemas"] if "_" in name]


def test_each_operation_describes_its_request_its_answer_and_its_errors_with_an_example():
    for name, operation in operations().items():
        parts = [conformance.described(operation, status) for status in operation["responses"]]
        assert len(parts) >= 3 and "503" in operation["responses"], name
        for part in filter(None, [*parts, operation.get("requestBody")]):
            shown = [media for media in part["content"].values() if "example" in media]
            assert shown, f"{name} has no example. Add it to tests/tour.py, and run that."
            for media in shown:
                assert media["schema"] or name in SHAPELESS, name
                assert conformance.faults(media["schema"], media["example"]) == [], name


@pytest.mark.full
def test_every_operation_succeeds_on_the_tour_that_the_examples_come_from(own_site):
    assert tour(own_site).keys() == operations().keys() == json.loads(EXAMPLES.read_text()).keys()


@pytest.mark.parametrize(
    ("status", "answer"),
    [
        (200, {"json": {"current": "a", "public_keys": [], "more": 1}}),
        (200, {"json": {"current": "a"}}),
        (200, {"json": {"current": 1, "public_keys": []}}),
        (200, {"text": "a"}),
        (409, {"json": {}}),
    ],
)
def test_an_answer_that_the_schema_does_not_describe_is_noticed(status, answer):
    request = httpx.Request("GET", "http://127.0.0.1/v1/signing-keys")
    with pytest.raises(AssertionError, match="list_signing_keys"):
        conformance.check(httpx.Response(status, request=request, **answer))


# A generated client sends every default that the schema states, as if the caller had chosen it.
ONLY_WHAT_IS_GIVEN = """
from commonday_client.api.firms import state_mandate
from commonday_client.api.invoices import get_invoice
from commonday_client.api.ledgers import change_settings
from commonday_client.models import Mandate, Policy, Settings

nobody = Mandate(takes_part=False)
closed = Settings(grace_days=3, default_mandate=nobody, policy=Policy(max_cycle=4))
change_settings.sync("second", client=api, body=closed)
after = change_settings.sync("second", client=api, body=Settings(policy=Policy(notice_days=1)))
firm = state_mandate.sync("second", client=api, firm="Alder", body=Mandate(never_pay=["Cedar"]))
print(after.grace_days, after.policy.max_cycle, firm.mandate.takes_part)
found, missing = (get_invoice.sync("second", uid, client=api) for uid in ("Birch/1001", "x"))
print(found.state, missing.code)
"""


@pytest.mark.full
def test_a_generated_client_runs_the_readmes_example_as_the_docs_give_it(site, tmp_path):
    page = (ROOT / "docs/api.md").read_text()
    [command] = re.findall(r"^openapi-python-client generate .*", page, re.M)
    [script] = re.findall(r"```python\n(.*?)```", page, re.S)
    command = command.replace("http://127.0.0.1:8000", site.url).replace("docs/", f"{ROOT}/docs/")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = environment(PATH=path, KEY=ADMIN_KEY, COMMONDAY_URL=site.url, no_proxy="127.0.0.1")
    for step in (
        [*shlex.split(command), "--fail-on-warning"],
        [sys.executable, "-c", script + ONLY_WHAT_IS_GIVEN],
    ):
        done = subprocess.run(step, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    assert done.stdout.splitlines() == [
        "cycle 50000",
        "path 30000",
        "180000",
        "overpaid 50000",
        f"commonday verify second.jsonl --public-key {site.public_key}",
        "3 4 False",
        "closed not_found",
    ]
    log = (tmp_path / "second.jsonl").read_bytes().splitlines()
    assert verify_log(log, [site.public_key]).trusted
    methods = {file.stem for file in tmp_path.glob("commonday_client/api/*/[a-z]*.py")}
    assert methods == operations().keys()
