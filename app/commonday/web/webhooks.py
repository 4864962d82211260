"""The requests about webhooks that both the API and the console's forms make."""

from typing import Annotated

from pydantic import Field

from commonday.web.fields import Body, Id

_DAY = 86_400


class NewWebhook(Body):
    url: str = Field(description="A public http or https address, of up to 2,000 characters")
    firm: Id | None = Field(None, description="Without it, an operator's gets the whole ledger")
    types: Annotated[list[Id], Field(min_length=1, max_length=100)] | None = Field(
        None, description="Only events of these types"
    )


class SecretRotation(Body):
    overlap_seconds: int = Field(
        _DAY, strict=True, ge=0, le=7 * _DAY, description="How long the old secret signs too"
    )


class Resending(Body):
    from_seq: Annotated[int, Field(strict=True, ge=1, lt=2**62)] | None = Field(
        None, description="Every event from this one on. Without it, those that failed"
    )
