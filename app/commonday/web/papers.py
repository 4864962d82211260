"""What a request says about papers, and a paper as an answer."""

from typing import Annotated

from fastapi import Response
from pydantic import Field, StringConstraints

from commonday.kernel.messages import LanguageCode
from commonday.web.answers import download
from commonday.web.fields import Body, Date, Text

PDF = "application/pdf"
_Prose = Annotated[
    str, StringConstraints(max_length=5000, pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$")
]


class NewPaper(Body):
    start: Date = Field(alias="from")
    end: Date = Field(alias="to")
    language: LanguageCode | None = Field(None, description="By default, the firm's own")


class NewPaperWording(Body):
    """A text that is left out, null or empty returns to the default."""

    title: Text | None = None
    opening: _Prose | None = None
    closing: _Prose | None = None


def as_download(number: int, content: bytes) -> Response:
    return download(content, PDF, f"paper-{number}.pdf")
