"""Addresses, connections and workers, and receivers that behave badly."""

import socket
import ssl
import threading
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from commonday.kernel.webhooks import MAX_WEBHOOKS
from commonday.service.jobs.worker import Worker
from commonday.service.notices import dispatch, posting, rounds
from tests.integration.webhooks.hooks import Hook, bill, later, settled
from tests.processes import eventually
from tests.receivers import Receiver
from tests.site import CHAIN, invoice, refused

pytestmark = pytest.mark.full


def test_a_private_address_is_refused_when_saved_and_again_at_each_delivery(site, ledger, listen):
    receiver = listen()
    site.service.private_addresses = False
    answer = ledger.http.post("webhooks", json={"url": receiver.url})
    assert "COMMONDAY_PRIVATE_ADDRESSES=allow" in refused(answer, 422)
    site.hosts.clear()
    hook = Hook(ledger, receiver)
    bill(ledger, 1), settled(site)
    site.hosts["erp.example", receiver.port] = ["127.0.0.1"]
    later(site, seconds=2)
    assert hook.attempts(2) == [("unresolved", None), ("private_address", None)]
    assert receiver.connections == 0


def test_a_slow_look_up_holds_up_no_write_to_the_ledger(site, ledger, monkeypatch):
    asked, over = threading.Event(), threading.Event()
    monkeypatch.setattr("commonday.service.addresses.LOOKUP_SECONDS", 600)
    monkeypatch.setattr(site.service, "resolve", lambda *_: asked.set() or (over.wait() and []))
    body = {"url": "https://slow.example/"}
    saving = threading.Thread(target=ledger.firm("A").post, args=["webhooks", body])
    saving.start(), asked.wait()
    try:
        bill(ledger, 1)
        assert saving.is_alive()
    finally:
        over.set(), saving.join()


def test_neither_a_redirect_nor_a_proxy_is_followed(site, ledger, listen, monkeypatch):
    bystander = listen()
    for name in ("HTTP_PROXY", "http_proxy", "ALL_PROXY"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{bystander.port}")
    hook = Hook(ledger, listen(lambda request: request.reply(307, location=bystander.url)))
    bill(ledger, 1)
    assert hook.attempts(1) == [("refused", 307)] and bystander.connections == 0


def test_each_way_to_answer_badly_ends_and_has_its_outcome(site, ledger, listen, monkeypatch):
    monkeypatch.setattr(posting, "ATTEMPT_SECONDS", 3)

    def flood(request):
        request.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        while True:
            request.wfile.write(b"x" * 65536)

    ways = [
        (lambda r: r.drip(b"HTTP/1.1 200 OK\r\nx-slow: "), ("timeout", None)),
        (lambda r: r.drip(b"HTTP/1.1 200 OK\r\ncontent-length: 99999\r\n\r\n"), ("delivered", 200)),
        (lambda r: r.drip(b"SSH-2.0\r\n\r\n"), ("bad_answer", None)),
        (lambda r: setattr(r, "close_connection", True), ("bad_answer", None)),
        (flood, ("delivered", 200)),
    ]
    made = [Hook(ledger, listen(way)) for way, _ in ways]
    bill(ledger, 1)
    assert [hook.attempts(1) for hook in made] == [[outcome] for _, outcome in ways]


def test_a_receiver_that_closes_each_connection_unannounced_misses_nothing(site, ledger, listen):
    receiver = listen(lambda request: setattr(request, "close_connection", True) or 200)
    hook = Hook(ledger, receiver)
    bill(ledger, *range(50)), settled(site)
    assert hook.attempts(50) == [("delivered", 200)] * 50 and len(receiver.posts) == 50


def test_silent_receivers_hold_no_connection_and_delay_nothing(own_site, monkeypatch):
    monkeypatch.setattr(posting, "ATTEMPT_SECONDS", 3600)
    ledger = own_site.ledger()
    with Receiver(lambda r: r.drip(b"HTTP/1.1 200 OK\r\nx: ")) as silent, Receiver() as healthy:
        silent.known_to(own_site), healthy.known_to(own_site)
        for firm in "ABC" * MAX_WEBHOOKS:
            Hook(ledger, silent, firm=firm)
        Hook(ledger, healthy, types=["day.sealed"])
        ledger.send(CHAIN), silent.got(30), ledger.run(), healthy.got(1)
        eventually(lambda: own_site.service.database.engine.pool.checkedout() == 0)
        own_site.stop_worker()
    assert len(silent.posts) == 30
    assert own_site.sql("SELECT max(failures), count(lease) FROM webhooks") == [(0, 0)]


def test_two_workers_send_each_event_once_and_in_order(site, ledger, listen):
    other, receivers = Worker(site.service, 59), [listen() for _ in range(4)]
    thread = threading.Thread(target=other.run)
    thread.start()
    try:
        for receiver in receivers:
            Hook(ledger, receiver)
        for batch in range(5):
            ledger.send([invoice(f"{batch}-{n}", "A", f"B{batch}", 1 + n) for n in range(100)])
        settled(site)
    finally:
        other.stopping.set(), thread.join()
    assert [receiver.seqs for receiver in receivers] == [list(range(2, 502))] * 4


def test_a_failure_while_deliveries_are_made_loses_none(own_site, monkeypatch):
    own_site.stop_worker()
    ledger = own_site.ledger()
    made = ledger.post("webhooks", {"url": "https://erp.example/"})
    bill(ledger, 1, 2)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(dispatch, "_LISTENERS", (rounds.enqueue, lambda *_: 1 / 0))
        dispatch.dispatch(own_site.service, ledger.id)
    assert ledger.get(f"webhooks/{made['id']}")["pending"] == 0
    dispatch.dispatch(own_site.service, ledger.id)
    assert ledger.get(f"webhooks/{made['id']}")["pending"] == 2


def certified(name, path):
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=Test")
    now, day, pem = datetime.now(UTC), timedelta(days=1), serialization.Encoding.PEM
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False)
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context


def test_a_certificate_must_be_trusted_and_for_the_urls_name(own_site, tmp_path, monkeypatch):
    trusted, untrusted = (certified("erp.example", tmp_path / name) for name in "ab")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "a"))
    ledger = own_site.ledger()
    with Receiver(tls=trusted) as good, Receiver(tls=untrusted) as bad:
        made = [Hook(ledger, receiver.known_to(own_site)) for receiver in (good, bad)]
        own_site.hosts["other.example", good.port] = ["127.0.0.1"]
        made.append(Hook(ledger, good, url=good.url.replace("erp.", "other.")))
        bill(ledger, 1)
        assert [hook.attempts(1)[0][0] for hook in made] == ["delivered", "tls", "tls"]
    assert (len(good.posts), bad.posts) == (1, [])


def test_the_next_address_is_tried_when_one_takes_no_connection(site, ledger, listen):
    hook = Hook(ledger, receiver := listen())
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.2", receiver.port))
        site.hosts["erp.example", receiver.port] = ["127.0.0.2"]
        bill(ledger, 1), settled(site)
        site.hosts["erp.example", receiver.port].append("127.0.0.1")
        later(site, seconds=2)
    assert hook.attempts(2) == [("unreachable", None), ("delivered", 204)]
