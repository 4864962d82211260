"""A replay that shares its hashing with a second process gives the verdict that it gives alone."""

import json
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from commonday.audit import hasher, stretches, verify_log
from commonday.audit.reading import Reader
from tests.forgery import canonical, forge, sha
from tests.processes import ROOT, environment, eventually
from tests.share import share

FILE = ROOT / "tests/fixtures/format-1/log.jsonl"
LOG = FILE.read_bytes().splitlines()
LINES = 5


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    for name, value in {"_LINES": LINES, "_AHEAD": 2, "_STARTED_AT": 1, "_ASKED_FROM": 2}.items():
        monkeypatch.setattr(stretches, name, value)


@pytest.fixture
def started(monkeypatch):
    """The processes that replay starts."""
    found, start = [], subprocess.Popen

    def noting(*arguments, **options):
        found.append(start(*arguments, **options))
        return found[-1]

    monkeypatch.setattr(subprocess, "Popen", noting)
    return found


@pytest.fixture
def no_process(monkeypatch):
    """The same vouching in this process, so that every place can be tried."""
    monkeypatch.setattr(stretches._Hasher, "_exchange", lambda _, *asked: hasher.vouch(*asked))
    monkeypatch.setattr(stretches, "_PROGRAM", "")
    monkeypatch.setattr(sys, "executable", "true")


def changed(line, **fields):
    return canonical(json.loads(line) | fields)


def rehashed(log, at, /, **fields):
    """An edit whose own hash is made anew, so that only the next line shows it."""
    body = {k: v for k, v in (json.loads(log[at]) | fields).items() if k != "hash"}
    previous = bytes.fromhex(json.loads(log[at - 1]).get("hash", ""))
    return canonical(body | {"hash": sha(previous + canonical(body)).hex()})


EDITS = {
    "another time": lambda log, at: [changed(log[at], at="2030-01-01T00:00:00Z")],
    "another time, hashed anew": lambda log, at: [rehashed(log, at, at="2030-01-01T00:00:00Z")],
    "another place": lambda log, at: [changed(log[at], seq=at + 2)],
    "another place, hashed anew": lambda log, at: [rehashed(log, at, seq=at + 2)],
    "another version": lambda log, at: [changed(log[at], version=2)],
    "another type": lambda log, at: [changed(log[at], type="firm.merged")],
    "no hex": lambda log, at: [changed(log[at], hash="z")],
    "capitals": lambda log, at: [
        changed(log[at], hash=json.loads(log[at]).get("hash", "a").upper())
    ],
    "left out": lambda log, at: [],
    "twice": lambda log, at: [log[at], log[at]],
    "torn": lambda log, at: [log[at][:-9]],
    "closed early": lambda log, at: [log[-1], log[at]],
    "created again": lambda log, at: [log[0]],
}


def same_verdict(log):
    found = verify_log(log, cores=2).describe()
    assert found == verify_log(log).describe()
    return found


def test_the_second_process_vouches_for_every_true_stretch_that_it_is_asked_about(started):
    vouched = [leaves is not None for _, leaves in stretches.shared(LOG)]
    assert vouched == [False, False, *[True] * (len(vouched) - 3), False]  # the last has the end
    assert same_verdict(LOG)["ok"]
    assert [process.returncode is not None for process in started] == [True, True]


def test_a_short_log_or_one_core_starts_no_process(started):
    verify_log(LOG[:LINES], cores=2)
    assert verify_log(LOG, cores=1).ok
    assert not started


@pytest.mark.parametrize("edit", EDITS)
def test_a_forgery_at_any_place_is_named_as_it_is_alone(no_process, edit):
    for at in range(1, len(LOG), share(LINES + 1, 1)):  # either way, at each place in a stretch
        assert not same_verdict([*LOG[:at], *EDITS[edit](LOG, at), *LOG[at + 1 :]])["ok"]


@pytest.mark.parametrize("at", [2 * LINES - 1, 2 * LINES, 3 * LINES - 1, 3 * LINES])
def test_a_real_second_process_lets_no_forgery_through_a_seam(started, at):
    log = [*LOG[:at], *EDITS["another time, hashed anew"](LOG, at), *LOG[at + 1 :]]
    failure = same_verdict(log)["first_failure"]
    assert (failure["check"], failure["event"]) in (("chain", at + 2), ("seals", at + 2))
    assert started


def test_a_leaf_from_the_second_process_is_held_against_the_seal(no_process):
    events = list(map(json.loads, LOG[:-1]))
    assert same_verdict(forge(events))["ok"]
    lied = same_verdict(forge(events, {"root": "0" * 64}))
    assert lied["first_failure"]["check"] == "seals"


def test_a_hash_of_bytes_that_are_not_canonical_is_not_vouched_for(no_process):
    at, body = 2 * LINES + 1, json.loads(LOG[2 * LINES + 1])
    del body["hash"]
    spaced, previous = json.dumps(body).encode(), bytes.fromhex(json.loads(LOG[at - 1])["hash"])
    line = spaced[:-1] + b',"hash":"%b"}' % sha(previous + spaced).hex().encode()
    assert hasher.vouch(LOG[at - 1], [line]) is None
    assert same_verdict([b"", *(json.dumps(json.loads(x)).encode() for x in LOG), b" \n"])["ok"]


@pytest.mark.parametrize("cores", [1, 2])
def test_a_fault_in_what_was_read_comes_before_a_failure_to_read_on(started, cores):
    def breaking(log):
        yield from log
        raise OSError("the disk")

    failures = verify_log(breaking([*LOG[:21], b"{", LOG[22]]), cores=cores).failures
    assert [(f["check"], f["event"]) for f in failures.values()] == [("format", 22)]
    with pytest.raises(OSError, match="the disk"):
        verify_log(breaking(LOG[:23]), cores=cores)
    assert all(process.returncode is not None for process in started)


def test_replay_goes_on_alone_if_the_second_process_dies(started, caplog):
    def killing():
        for at, line in enumerate([*LOG[:60], changed(LOG[60], seq=1), *LOG[61:]]):
            if at == 6 * LINES:
                started[0].kill()
            yield line

    failures = verify_log(killing(), cores=2).failures
    assert [(f["check"], f["event"]) for f in failures.values()] == [("chain", 61)]
    assert caplog.messages == ["replay lost its second process, and goes on alone"]


def test_replay_goes_on_alone_if_no_process_can_start(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "none"))
    assert verify_log(LOG, cores=2).ok
    assert caplog.messages == ["replay could not start a second process"]


def test_the_second_process_ends_when_replay_is_killed():
    program = (
        "import sys; from commonday.audit import stretches as s, verify_log\n"
        "s._LINES, s._STARTED_AT, s._ASKED_FROM = 5, 1, 2\n"
        "verify_log(sys.stdin.buffer, cores=2)"
    )
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment()) as replay:
        replay.stdin.write(FILE.read_bytes())
        replay.stdin.flush()
        [child] = eventually(psutil.Process(replay.pid).children)
        replay.kill()

    def ended():
        with suppress(psutil.NoSuchProcess):
            return child.status() == psutil.STATUS_ZOMBIE
        return True

    eventually(ended)


def test_a_line_reads_the_same_whatever_type_came_before_it():
    for seq, line in enumerate(LOG[1:], 2):
        reader = Reader()
        assert reader.read(line, seq) == reader.read(line, seq)
    invoice = next(line for line in LOG if b'"invoice.recorded"' in line)
    with pytest.raises(ValueError, match=r"one ledger\.created"):
        Reader().read(invoice, 1)
