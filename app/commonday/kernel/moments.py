"""Dates and times as the log and the API write them."""

from datetime import UTC, datetime
from typing import Annotated

from msgspec import Meta

IsoDate = Annotated[str, Meta(extra_json_schema={"format": "date"})]
Timestamp = Annotated[str, Meta(extra_json_schema={"format": "date-time"})]
"""In UTC and to the second, so that two of them compare as text."""


def timestamp(moment: datetime) -> Timestamp:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds(moment: Timestamp) -> int:
    return int(datetime.fromisoformat(moment).timestamp())
