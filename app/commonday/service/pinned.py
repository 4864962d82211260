"""HTTP to a URL that a user gave, over a connection to an address that the guard has allowed."""

import ssl

import httpx

from commonday import __version__
from commonday.service import addresses
from commonday.service.addresses import Address, Network

_CONNECT_SECONDS = 5.0


class Pinned(httpx.AsyncBaseTransport):
    """It uses no proxy. Only connecting has a time limit: the caller sets one for the rest."""

    def __init__(self, network: Network, tls: ssl.SSLContext) -> None:
        self._network, self._transport = network, httpx.AsyncHTTPTransport(verify=tls)
        self._in_use: dict[tuple[str, bytes], Address] = {}

    async def aclose(self) -> None:
        await self._transport.aclose()

    def forget(self) -> None:
        """Look the name up again, since the kept connection is gone."""
        self._in_use.clear()

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        if kept := self._in_use.get((request.url.scheme, request.url.netloc)):
            try:
                return await self._send_to(kept, request)
            except (httpx.NetworkError, httpx.RemoteProtocolError):
                self.forget()  # a server may close a kept connection at any moment
        *others, last = await addresses.reachable(self._network, request.url)
        for address in others:
            try:
                return await self._send_to(address, request)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue  # if the last fails too, its error is the one told
        return await self._send_to(last, request)

    async def _send_to(self, address: Address, request: httpx.Request) -> httpx.Response:
        url, headers = request.url, request.headers.copy()
        headers.update({"host": url.netloc.decode(), "user-agent": f"Commonday/{__version__}"})
        pinned = httpx.Request(
            request.method,
            url.copy_with(host=str(address)),
            headers=headers,
            content=request.content,
            extensions={
                "sni_hostname": addresses.host_of(url).rstrip("."),
                "timeout": {"connect": _CONNECT_SECONDS},
            },
        )
        answer = await self._transport.handle_async_request(pinned)
        self._in_use[url.scheme, url.netloc] = address
        return answer
