"""The agent card, and what goes in A2A's messages. docs/reference/agents.md is the contract."""

import uuid
from typing import Annotated

import msgspec
from a2a import types
from a2a.helpers.proto_helpers import get_data_parts, new_data_part
from a2a.types import Role, TaskState
from a2a.utils.errors import InvalidParamsError
from msgspec import Meta, Struct

from commonday import __version__
from commonday.agents.a2a.identity import MAX_LIFETIME
from commonday.agents.a2a.tasks import Task
from commonday.kernel.consent.tasks import Stage

JSON, RPC_PATH = "application/json", "/a2a"
STATES = {
    Stage.WORKING: TaskState.TASK_STATE_WORKING,
    Stage.INPUT_REQUIRED: TaskState.TASK_STATE_INPUT_REQUIRED,
    Stage.COMPLETED: TaskState.TASK_STATE_COMPLETED,
    Stage.REJECTED: TaskState.TASK_STATE_REJECTED,
    Stage.CANCELLED: TaskState.TASK_STATE_CANCELED,
}
_EXAMPLE = '{"proposal": 17, "version": 1}'
_Number = Annotated[int, Meta(ge=1, lt=2**53)]


class Brought(Struct, frozen=True, forbid_unknown_fields=True):
    """A caller names a proposal, and states no terms: those are read from the ledger."""

    proposal: _Number
    version: _Number


def card(url: str) -> types.AgentCard:
    """Anyone may read it, so it names neither the firm nor the ledger."""
    token = types.HTTPAuthSecurityScheme(
        scheme="Bearer",
        bearer_format="JWT",
        description="Signed with the Ed25519 key that your firm advertises on the ledger. iss is "
        f"your firm, aud is LEDGER/FIRM for this agent's, and exp is within {MAX_LIFETIME} s.",
    )
    skill = types.AgentSkill(
        id="clearing",
        name="Agree a clearing proposal",
        description="Make a proposal on the ledger, and send its id and version as a data part. "
        "The agent signs, counters or refuses it there. After a counter-offer, input is required: "
        "answer on the ledger, and send the new version. The artifact is the receipt.",
        tags=["clearing", "invoices", "set-off"],
        examples=[_EXAMPLE],
    )
    return types.AgentCard(
        name="Commonday clearing agent",
        description="Answers proposals to clear invoices for one firm, by plain rules.",
        version=__version__,
        supported_interfaces=[
            types.AgentInterface(
                url=url + RPC_PATH, protocol_binding="JSONRPC", protocol_version="1.0"
            )
        ],
        capabilities=types.AgentCapabilities(streaming=True, push_notifications=False),
        security_schemes={"firm": types.SecurityScheme(http_auth_security_scheme=token)},
        security_requirements=[types.SecurityRequirement(schemes={"firm": types.StringList()})],
        default_input_modes=[JSON],
        default_output_modes=[JSON],
        skills=[skill],
    )


def bring(brought: Brought, task: str) -> types.SendMessageRequest:
    part = new_data_part(msgspec.to_builtins(brought), JSON)
    message = types.Message(
        message_id=str(uuid.uuid4()), task_id=task, role=Role.ROLE_USER, parts=[part]
    )
    return types.SendMessageRequest(message=message)


def read(message: types.Message) -> Brought:
    try:
        parts = get_data_parts(message.parts)
        return msgspec.convert(parts, tuple[Brought], strict=False)[0]
    except ValueError as error:
        raise InvalidParamsError(f"Send one data part like {_EXAMPLE}. {error}") from None


def _exact(value: object, name: str = "") -> object:
    """A2A's numbers are floats, so amounts go as text."""
    if isinstance(value, dict):
        return {key: _exact(each, key) for key, each in value.items()}
    if isinstance(value, list):
        return [_exact(each) for each in value]
    return str(value) if name.endswith("_cents") else value


def status(task: Task) -> types.TaskStatus:
    message = types.Message(
        message_id=f"{task.id}/{task.stage}/{task.at.isoformat()}",
        task_id=task.id,
        context_id=task.context,
        role=Role.ROLE_AGENT,
        parts=[new_data_part(_exact(msgspec.to_builtins(task.terms)), JSON)],
    )
    return types.TaskStatus(state=STATES[task.stage], message=message, timestamp=task.at)


def artifacts(task: Task) -> list[types.Artifact]:
    """As a file, since it is hashed and must not pass through floats."""
    if not task.receipt:
        return []
    name = f"receipt-{task.terms.operation}.json"
    part = types.Part(raw=task.receipt, media_type=JSON, filename=name)
    return [types.Artifact(artifact_id="receipt", name="receipt", parts=[part])]


def whole(task: Task) -> types.Task:
    return types.Task(
        id=task.id, context_id=task.context, status=status(task), artifacts=artifacts(task)
    )


def changes(task: Task) -> list[types.TaskArtifactUpdateEvent | types.TaskStatusUpdateEvent]:
    made = [
        types.TaskArtifactUpdateEvent(
            task_id=task.id, context_id=task.context, artifact=artifact, last_chunk=True
        )
        for artifact in artifacts(task)
    ]
    now = types.TaskStatusUpdateEvent(task_id=task.id, context_id=task.context, status=status(task))
    return [*made, now]
