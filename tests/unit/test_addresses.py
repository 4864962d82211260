"""The guard on users' URLs. The resolver is a stub, and nothing here opens a socket."""

import socket
import threading
from pathlib import Path

import anyio
import pytest

from commonday.kernel.refusals import RefusalError
from commonday.service import addresses
from commonday.service.addresses import PrivateAddressError, UnresolvedError
from commonday.service.ledgers.installation import environment
from commonday.service.work import Service
from commonday.store.postgres.db import StartupError

PUBLIC = ["93.184.216.34", "2606:2800:220:1::1", "::ffff:93.184.216.34", "64:ff9b::5db8:d822"]
PRIVATE = """127.0.0.1 127.9.9.9 0.0.0.0 0.1.2.3 10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1
    169.254.1.1 100.64.0.1 100.127.255.254 192.0.0.9 192.0.2.1 192.88.99.1 198.18.0.1 224.0.0.1
    240.0.0.1 255.255.255.255 168.63.129.16 :: ::1 fe80::1 fec0::1 fc00::1 fd12::1 ff02::1 ff0e::1
    ::ffff:127.0.0.1 ::ffff:a00:1 ::127.0.0.1 ::ffff:0:a00:1 64:ff9b::7f00:1 64:ff9b::a9fe:101
    64:ff9b:1::1 2002:7f00:1:: 2002:a00:1::1 2001::1 2001:db8::1 3fff::1 100::1""".split()  # noqa: SIM905


def service(resolve, allow=False):
    return Service(None, Path(), resolve=resolve, private_addresses=allow)


def reachable(url, *answers, allow=False):
    stub = service(lambda host, port: list(answers), allow)
    return [str(found) for found in anyio.run(addresses.reachable, stub, addresses.parse(url))]


@pytest.mark.parametrize("address", PRIVATE)
def test_a_private_address_is_refused_by_number_by_name_and_among_public_ones(address):
    literal = f"http://[{address}]/" if ":" in address else f"http://{address}/"
    name = "https://erp.example/"
    for url, answers in ((literal, PUBLIC), (name, [address]), (name, [*PUBLIC, address])):
        with pytest.raises(PrivateAddressError, match="COMMONDAY_PRIVATE_ADDRESSES=allow"):
            reachable(url, *answers)
    assert len(reachable(literal, address, allow=True)) == 1


def test_public_addresses_pass_in_the_resolvers_order():
    assert reachable("https://erp.example/", *PUBLIC[:2], PUBLIC[0]) == PUBLIC[:2]
    assert len(reachable("https://erp.example/", *PUBLIC)) == 4


@pytest.mark.parametrize("host", ["localhost", "LocalHost.", "erp.localhost"])
def test_localhost_is_refused_whatever_the_resolver_says(host):
    with pytest.raises(PrivateAddressError):
        reachable(f"http://{host}/", *PUBLIC)


@pytest.mark.parametrize(
    ("cause", "urls"),
    {
        "usual form": """http://2130706433/ http://0x7f000001/ http://0x7f.1/ http://127.1/
            http://0/ http://017700000001/ http://127.0.0.1./ http://[fe80::1%25eth0]/
            http://%31%32%37.0.0.1/ http://a..b/ http://a\\b/""",
        "can't be read": "http://0177.0.0.1/ http://a:b/ http://[::1/ http://xn--a/ http://①.example/",
        "must start with": "ftp://erp.example/ file:///etc/hosts erp.example //erp.example http://",
        "user name": "https://me:secret@erp.example/ https://erp.example@127.0.0.1/",
        "port must": "http://erp.example:0/ http://erp.example:65536/ http://erp.example:-1/",
        "over 2000": f"https://erp.example/{'a' * 2000} https://erp.example/\0 http://a/\ud800",
    }.items(),
    ids=lambda words: ascii(words[:12]),
)
def test_a_url_that_could_be_read_in_two_ways_is_refused_with_the_cause(cause, urls):
    for url in urls.split():
        with pytest.raises(RefusalError, match=cause):
            addresses.parse(url)


def test_a_name_is_resolved_once_as_punycode_with_its_port():
    asked = []
    stub = service(lambda *place: asked.append(place) or PUBLIC)
    anyio.run(addresses.vet, stub, "HTTPS://Bücher.example/a?b=c")
    assert asked == [("xn--bcher-kva.example", 443)]


def test_a_name_that_fails_or_hangs_may_be_saved_but_leads_nowhere(monkeypatch):
    def unknown(host, port):
        raise socket.gaierror

    monkeypatch.setattr(addresses, "LOOKUP_SECONDS", 0.05)
    over = threading.Event()
    try:
        for resolve in (unknown, lambda *place: [], lambda *place: over.wait() and PUBLIC):
            url = anyio.run(addresses.vet, service(resolve), "https://erp.example/")
            with pytest.raises(UnresolvedError):
                anyio.run(addresses.reachable, service(resolve), url)
    finally:
        over.set()


def test_a_setting_that_only_looks_like_allow_stops_the_start(monkeypatch):
    monkeypatch.setenv("COMMONDAY_PRIVATE_ADDRESSES", "yes")
    with pytest.raises(StartupError, match=r"COMMONDAY_PRIVATE_ADDRESSES is wrong.*'allow'"):
        environment()
