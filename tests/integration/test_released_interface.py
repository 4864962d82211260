"""No released route, parameter, field, command or flag goes missing or narrows."""

import copy

import pytest

from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.consent.protocol import ProtocolError
from commonday.kernel.refusals import TooManyError
from commonday.store.postgres.db import StartupError, UnavailableError
from commonday.web import problems
from tests.processes import ROOT
from tests.released.checkout import RELEASES
from tests.released.commands import commands
from tests.released.fixtures import read
from tests.released.narrowing import Schemas, changed, narrowed_commands
from tests.site import ok

OPENAPI, COMMANDS = read(1, "openapi.json"), read(1, "commands.json")
LEDGER = "/v1/ledgers/{ledger}"


@pytest.mark.parametrize("version", RELEASES)
def test_no_released_route_narrows(site, version):
    released = read(version, "openapi.json")
    assert list(Schemas(released, ok(site.admin.get("/openapi.json"))).narrowed()) == []


def test_no_released_error_code_is_gone(site):
    released = """invalid unknown_key forbidden not_found conflict too_many too_large unreadable
        bad_request unavailable fault"""
    codes = ok(site.admin.get("/openapi.json"))["components"]["schemas"]["Code"]["enum"]
    assert set(released.split()) <= set(codes)


@pytest.mark.parametrize(
    ("error", "status", "code"),
    [
        (TooManyError("slow down"), 429, "too_many"),
        (UnavailableError(), 503, "unavailable"),
        (StartupError(), 503, "unavailable"),
        (WorkLimitError(), 409, "conflict"),
        (ProtocolError("too late"), 409, "conflict"),
        (ZeroDivisionError(), 500, "fault"),
    ],
)
def test_errors_that_the_fixtures_could_not_provoke_keep_their_codes(error, status, code):
    problem = problems.explain(error)
    assert (problem.status, problem.code) == (status, code)


@pytest.mark.parametrize("version", RELEASES)
def test_no_released_command_narrows(monkeypatch, version):
    for name in ("COMMONDAY_URL", "COMMONDAY_KEY", "COMMONDAY_DATA"):
        monkeypatch.delenv(name, raising=False)
    assert list(narrowed_commands(read(version, "commands.json"), commands())) == []


def altered(document, path, value):
    """A copy with one value set, or with None taken out."""
    node = document = copy.deepcopy(document)
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = value
    if value is None:
        del node[path[-1]]
    return document


def component(*path):
    return ["components", "schemas", *path]


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["paths", f"{LEDGER}/days"], None, "days is gone"),
        (["paths", f"{LEDGER}/days", "get", "parameters", 1], None, "cursor is gone"),
        (["paths", f"{LEDGER}/days", "get", "parameters", 1, "required"], True, "now required"),
        (["paths", f"{LEDGER}/days", "get", "parameters", 2, "schema", "maximum"], 9, "maximum"),
        (["paths", f"{LEDGER}/days", "get", "x-roles"], ["admin", "operator"], "admits auditor"),
        (["paths", f"{LEDGER}/runs", "post", "requestBody", "required"], True, "needs a body"),
        (["paths", f"{LEDGER}/runs", "post", "responses", "202"], None, "no longer answers 202"),
        (component("NewKey", "properties", "label"), None, "label is gone"),
        (component("NewKey", "properties", "role", "enum"), ["firm"], "tighter enum"),
        (component("NewKey", "properties", "firm", "anyOf", 1), None, "no longer takes null"),
        (component("NewLedger", "properties", "currency", "default"), "USD", "another default"),
        (component("Fragment", "properties", "uid"), None, "uid is gone"),
        (component("Summary", "properties", "pmr_cents", "type"), "string", "may now be string"),
        (component("Summary", "required"), [], "may now be left out"),
    ],
)
def test_each_way_of_narrowing_a_route_is_noticed(path, value, words):
    assert words in " ".join(Schemas(OPENAPI, altered(OPENAPI, path, value)).narrowed())


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["restore"], None, "restore is gone"),
        (["serve", "--demo"], None, "--demo is gone"),
        (["serve", "--host", "required"], True, "now needs --host"),
        (["serve", "--port", "default"], 80, "another default"),
        (["serve", "--port", "takes"], ["100"], "takes less"),
        (["simulate", "--policy", "choices"], ["path"], "takes less"),
    ],
)
def test_each_way_of_narrowing_a_command_is_noticed(path, value, words):
    assert words in " ".join(narrowed_commands(COMMANDS, altered(COMMANDS, path, value)))


def test_an_answer_may_gain_a_field_but_not_lose_or_change_one():
    was = {"items": [{"cents": 1, "final": True}]}
    assert not list(changed(was, {"items": [{"cents": 1, "final": True, "held": 0}]}))
    for item in (
        {"final": True},
        {"cents": 1.0, "final": True},
        {"cents": 2, "final": True},
        {"cents": 1, "final": 1},
    ):
        assert len(list(changed(was, {"items": [item]}))) == 1


def test_no_operation_id_is_renamed(site):
    """Generated clients have them as method names. A new route adds its line to the file."""
    paths = ok(site.admin.get("/openapi.json"))["paths"]
    now = [
        f"{o['operationId']} {how} {path}"
        for path, each in paths.items()
        for how, o in each.items()
    ]
    assert sorted(now) == (ROOT / "tests/released/operation_ids.txt").read_text().splitlines()
