"""Values and files as HTTP responses."""

from typing import ClassVar, Generic, Literal, TypeVar

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import Receive, Scope, Send

from commonday.formats.languages import Language, language, preferred
from commonday.formats.reports import advice as advices
from commonday.formats.reports import journal as journals
from commonday.formats.reports import statement as statements
from commonday.formats.reports.pages import STANDALONE
from commonday.kernel.encoding import Packed, encoder
from commonday.kernel.payment_runs.advice import Advice
from commonday.kernel.reports.journal import Journal
from commonday.kernel.reports.statement import Statement
from commonday.service.access.retries import as_json

T = TypeVar("T")
StatementFormat = Literal["json", "csv", "xlsx", "html"]
JournalFormat = Literal["json", "csv", "datev"]
CSV, HTML, XML, ZIP = "text/csv", "text/html", "application/xml", "application/zip"
JSON, JSON_LINES = "application/json", "application/x-ndjson"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_STUDY_FILES = {"csv": CSV, "json": JSON, "zip": ZIP}


def asked_language(headers: Headers) -> Language | None:
    """None for English, which is the API's own text with its plain numbers and dates."""
    code = preferred(headers.get("accept-language", "")) or "en"
    return None if code == "en" else language(code, for_people=False)


def language_headers(speech: Language) -> dict[str, str]:
    return {"Content-Language": speech.code, "Vary": "Accept-Language"}


class Answer(Response, Generic[T]):
    """JSON of a type. mypy holds a route to that type, and the API's schema is made from it."""

    shape: ClassVar[object]

    def __class_getitem__(cls, shape: object) -> type:
        # A real subclass, or FastAPI would take the annotation for a model to validate with.
        return type(cls.__name__, (cls,), {"shape": shape})

    def __init__(
        self, value: T | Packed, status: int = 200, headers: dict[str, str] | None = None
    ) -> None:
        content = value.json if isinstance(value, Packed) else as_json(value)
        super().__init__(content, status, headers, JSON)
        self._value = value

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if speech := asked_language(Headers(scope=scope)):
            value = self._value.value(object) if isinstance(self._value, Packed) else self._value
            self.body = encoder("deterministic", speech.plain).encode(value)
            self.headers["Content-Length"] = str(len(self.body))
            self.headers.update(language_headers(speech))
        await super().__call__(scope, receive, send)


def download(content: bytes, media_type: str, name: str) -> Response:
    """`name` must be the service's own words, never a user's."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=media_type, headers=headers)


def _standalone(page: str | bytes) -> Response:
    return Response(page, media_type=HTML, headers={"Content-Security-Policy": STANDALONE})


def statement_as(
    form: StatementFormat, statement: Statement, both_dates: bool, code: str | None = None
) -> Response:
    """CSV is for programs, and is in no language but English."""
    match form:
        case "csv":
            return download(statements.as_csv(statement, both_dates), CSV, "statement.csv")
        case "xlsx":
            return download(statements.as_xlsx(statement, both_dates, code), XLSX, "statement.xlsx")
        case "html":
            return _standalone(statements.as_notice(statement, code))
        case "json":
            return Answer(statement)


def journal_as(form: JournalFormat, journal: Journal, both_dates: bool) -> Response:
    return (
        Answer(journal)
        if form == "json"
        else download(journals.as_csv(journal, both_dates), CSV, "journal.csv")
    )


def datev_batch(content: bytes) -> Response:
    """DATEV takes only a file whose name starts so."""
    return download(content, f"{CSV}; charset=windows-1252", "EXTF_Buchungsstapel.csv")


def advice_as_csv(advice: Advice) -> Response:
    return download(advices.as_csv(advice), CSV, "remittance-advice.csv")


def firm_export(content: bytes) -> Response:
    return download(content, ZIP, "commonday-export.zip")


def study_file(name: str, content: bytes) -> Response:
    if name == "report.html":
        return _standalone(content)
    return download(content, _STUDY_FILES[name.rpartition(".")[2]], name)
