"""Keep a URL that a user gave from leading into our own network.

A name is resolved once. Connect to the addresses that `reachable` returns, and never to the name,
which could mean something else a moment later.
"""

import re
import socket
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Protocol

import anyio
import httpx

from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, quoted

Address = IPv4Address | IPv6Address
MAX_URL, LOOKUP_SECONDS = 2000, 5
_PORTS = {"http": 80, "https": 443}
_NAME = re.compile(r"(?=.{1,254}$)([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
_ENDS_IN_A_NUMBER = re.compile(r"(.*\.)?(\d+|0x[0-9a-f]*)\.?")
_NAT64, _UNICAST = ip_network("64:ff9b::/96"), ip_network("2000::/3")
# What some releases of Python take for global.
_SPECIAL = [
    ip_network("192.0.0.0/24"),  # protocol assignments
    ip_network("192.88.99.0/24"),  # 6to4 relays
    ip_network("168.63.129.16/32"),  # Azure's host, as each of its machines sees it
    ip_network("2001::/23"),  # protocol assignments, with Teredo
    ip_network("2002::/16"),  # 6to4
    ip_network("3fff::/20"),  # documentation
]


class Network(Protocol):
    @property
    def resolve(self) -> Callable[[str, int], list[str]]: ...
    @property
    def private_addresses(self) -> bool: ...


def system_resolver(host: str, port: int) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]


class PrivateAddressError(RefusalError):
    def __init__(self, host: str) -> None:
        super().__init__(
            _(
                "{host} is, or leads to, a private or loopback address. Give a public one, or "
                "ask the operator to set COMMONDAY_PRIVATE_ADDRESSES=allow.",
                host=quoted(host),
            ).plainly(
                "{host} is, or leads to, a private address. Give a public one, or ask the "
                "operator to allow private ones."
            )
        )


class UnresolvedError(RefusalError):
    def __init__(self, host: str) -> None:
        super().__init__(_("No address was found for {host}. Check the name.", host=quoted(host)))


def is_public(address: Address) -> bool:
    if isinstance(address, IPv6Address):
        if address.ipv4_mapped or address in _NAT64:
            return is_public(IPv4Address(address.packed[-4:]))
        if address not in _UNICAST or address.scope_id:
            return False
    special = address.is_multicast or any(address in network for network in _SPECIAL)
    return address.is_global and not special


def parse(text: str, like: str = "https://erp.example.com/hooks") -> httpx.URL:
    """By the parser that will also send to it, so that the two can't read it differently."""
    example = _("Give one like {like}.", like=like)
    if len(text) > MAX_URL or not text.isprintable() or " " in text:
        raise RefusalError(
            _(
                "The URL has a space, or over {max_url} characters. {example}",
                max_url=MAX_URL,
                example=example,
            )
        )
    try:
        url = httpx.URL(text)
        named = bool(url.host)  # which decodes it, and so checks its punycode
    except (httpx.InvalidURL, UnicodeError):
        raise RefusalError(
            _("The URL's host or port can't be read. {example}", example=example)
        ) from None
    if url.scheme not in _PORTS or not named:
        raise RefusalError(
            _("The URL must start with https:// or http://, and a host. {example}", example=example)
        )
    if url.userinfo:
        raise RefusalError(_("The URL holds a user name or a password. Leave them out."))
    if url.port is not None and not 0 < url.port < 2**16:
        raise RefusalError(_("The URL's port must be from 1 to 65535."))
    host = host_of(url)
    # Resolvers read 2130706433, 0x7f.1 and 127.1 as addresses, and not all in the same way.
    odd = not _NAME.fullmatch(host) or _ENDS_IN_A_NUMBER.fullmatch(host)
    if "%" in host or (odd and _literal(host) is None):
        raise RefusalError(
            _(
                "{host} is neither a host's name nor an address in its usual form. {example}",
                host=quoted(host),
                example=example,
            )
        )
    return url


def of_agent(text: str) -> str:
    """Only its form. The service never goes there, and each agent guards its own network."""
    like = "https://agent.example.com"
    parse(text, like)
    if "?" in text or "#" in text:
        raise RefusalError(
            _("An agent's URL has no query or fragment. Give one like {like}.", like=like)
        )
    return text.rstrip("/")


def host_of(url: httpx.URL) -> str:
    return url.raw_host.decode().lower()


def _literal(host: str) -> Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


async def reachable(network: Network, url: httpx.URL) -> list[Address]:
    """The host's addresses, if every one of them is allowed."""
    host = host_of(url)

    def check(found: list[Address]) -> list[Address]:
        if not (network.private_addresses or all(map(is_public, found))):
            raise PrivateAddressError(host)
        return found

    if literal := _literal(host):
        check([literal])
    elif host.rstrip(".").rpartition(".")[2] == "localhost":
        check([IPv4Address("127.0.0.1")])
    try:
        with anyio.fail_after(LOOKUP_SECONDS):
            # A look-up can't be interrupted, so each has a thread that nothing else waits for.
            answers = await anyio.to_thread.run_sync(
                network.resolve,
                host,
                url.port or _PORTS[url.scheme],
                abandon_on_cancel=True,
                limiter=anyio.CapacityLimiter(1),
            )
    except OSError as error:
        raise UnresolvedError(host) from error
    if not answers:
        raise UnresolvedError(host)
    return check([ip_address(answer) for answer in dict.fromkeys(answers)])


async def vet(network: Network, text: str) -> httpx.URL:
    """A URL that may be saved. Call it outside any transaction, since a look-up may be slow."""
    url = parse(text)
    if not network.private_addresses:
        with suppress(UnresolvedError):  # its name may come later, and each use checks again
            await reachable(network, url)
    return url
