"""Take the firm's proposals to the other parties' agents. Nothing that they do can keep us."""

import ssl
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing

import anyio
import httpx
from a2a import types
from a2a.client import A2ACardResolver, ClientConfig, ClientFactory
from a2a.utils.errors import TaskNotFoundError, UnsupportedOperationError
from anyio.abc import TaskGroup

from commonday.agents.a2a import messages
from commonday.agents.a2a.identity import Identity
from commonday.agents.a2a.messages import Brought
from commonday.agents.a2a.tasks import Tasks
from commonday.agents.agent import Agent
from commonday.kernel.consent import tasks as rules
from commonday.kernel.consent.views import ProposalView
from commonday.service import addresses
from commonday.service.pinned import Pinned

CARD_SECONDS, ATTEMPT_SECONDS = 15.0, 300.0
FIRST_PAUSE, LONGEST_PAUSE = 2.0, 300.0
MAX_BYTES, MAX_EVENTS = 1 << 20, 20
"""Of one answer."""
_PRIVATE = (
    "its agent is at a private or loopback address, so it is not called. To allow that, start this "
    "one with COMMONDAY_PRIVATE_ADDRESSES=allow."
)
_STAGES = {state: stage for stage, state in messages.STATES.items()}


class _Bounded(httpx.AsyncByteStream):
    def __init__(self, answer: httpx.Response) -> None:
        self._answer = answer

    async def __aiter__(self) -> AsyncIterator[bytes]:
        async for piece in self._answer.aiter_raw():
            if self._answer.num_bytes_downloaded > MAX_BYTES:
                raise httpx.ReadError(f"the answer has over {MAX_BYTES:,} bytes")
            yield piece

    async def aclose(self) -> None:
        await self._answer.aclose()


class _Wary(Pinned):
    """The card names the next URL, so every request is checked, and no answer is unpacked."""

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        addresses.parse(str(request.url))
        request.headers["accept-encoding"] = "identity"
        answer = await super().handle_async_request(request)
        kind = {"content-type": answer.headers.get("content-type", "")}
        return httpx.Response(answer.status_code, headers=kind, stream=_Bounded(answer))


class _Errand:
    """One proposal, and one peer."""

    def __init__(self, peer: str, brought: Brought, task: str) -> None:
        self.peer, self.brought, self.task = peer, brought, task
        self.scope = anyio.CancelScope()


class Peers:
    def __init__(
        self,
        agent: Agent,
        identity: Identity,
        tasks: Tasks,
        network: addresses.Network,
        tls: ssl.SSLContext,
        wake: Callable[[], None],
    ) -> None:
        self._agent, self._identity, self._tasks = agent, identity, tasks
        self._network, self._tls, self._wake = network, tls, wake
        self._errands: dict[tuple[int, str], _Errand] = {}

    def carry(self, proposals: Sequence[ProposalView], group: TaskGroup) -> None:
        """Start what these call for, and stop the rest."""
        earlier, self._errands = self._errands, {}
        for own in proposals:
            for peer in rules.peers(own, self._agent.firm):
                brought, errand = Brought(own.id, own.version), earlier.get((own.id, peer))
                if errand and errand.brought == brought:
                    self._errands[own.id, peer] = earlier.pop((own.id, peer))
                elif not self._tasks.brought(peer, own.id):
                    errand = _Errand(peer, brought, errand.task if errand else "")
                    self._errands[own.id, peer] = errand
                    group.start_soon(self._persist, errand)
        for errand in earlier.values():
            errand.scope.cancel()

    def _say(self, errand: _Errand, text: str) -> None:
        self._agent.say(f"Proposal {errand.brought.proposal}, with {errand.peer}: {text}")

    async def _persist(self, errand: _Errand) -> None:
        pause = FIRST_PAUSE
        with errand.scope:
            while True:
                try:
                    with anyio.move_on_after(ATTEMPT_SECONDS):
                        if await self._attempt(errand):
                            return
                except addresses.PrivateAddressError:
                    self._say(errand, _PRIVATE)
                except Exception as error:  # a peer can send anything, and must not stop the agent
                    if isinstance(error, TaskNotFoundError | UnsupportedOperationError):
                        errand.task = ""  # without it, an ended or lost task is asked for anew
                    cause = f"{error!s:.300}" or type(error).__name__
                    self._say(
                        errand, f"can't use its agent ({cause}). It can answer on the ledger."
                    )
                await anyio.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)

    async def _attempt(self, errand: _Errand) -> bool:
        """Whether this version needs no further one."""
        advert = await anyio.to_thread.run_sync(self._agent.advertisement, errand.peer)
        if not advert or not advert.a2a_url:
            return True
        async with httpx.AsyncClient(transport=_Wary(self._network, self._tls)) as http:
            with anyio.fail_after(CARD_SECONDS):
                card = await A2ACardResolver(http, advert.a2a_url).get_agent_card()
            http.headers["authorization"] = f"Bearer {self._identity.token_for(errand.peer)}"
            client = ClientFactory(ClientConfig(httpx_client=http)).create(card)
            stream = client.send_message(messages.bring(errand.brought, errand.task))
            async with aclosing(stream) as events:  # type: ignore[type-var]
                for _ in range(MAX_EVENTS):
                    if (event := await anext(events, None)) is None:
                        break
                    if self._hear(errand, event):
                        return True
        return False

    def _hear(self, errand: _Errand, event: types.StreamResponse) -> bool:
        errand.task = event.task.id or errand.task
        stage = _STAGES.get(event.task.status.state or event.status_update.status.state)
        self._wake()
        if stage in (None, rules.Stage.WORKING):
            return False
        self._say(errand, f"its agent says {stage}.".replace("_", " "))
        return True
