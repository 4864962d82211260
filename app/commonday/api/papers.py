"""Routes for the papers that a firm's accountant files."""

from fastapi import Response

from commonday.api.calls import Firm, Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.messages import LanguageCode
from commonday.kernel.refusals import Code
from commonday.kernel.reports.paper import PaperWording
from commonday.service.pages import Page, Place
from commonday.service.reports import papers
from commonday.service.reports.papers import PaperView, WordingView
from commonday.web.answers import Answer
from commonday.web.fields import Cursor, Id, Limit, Number
from commonday.web.papers import PDF, NewPaper, NewPaperWording, as_download

routes = router("Papers")


@routes.post("/papers", openapi_extra=needs(May.ACT, Code.CONFLICT, Code.TOO_LARGE))
def issue_paper(call: Writes, ledger: str, firm: Firm, body: NewPaper) -> Answer[PaperView]:
    """For a period of closed days. If the period has a paper that says the same, the answer is that
    one. If it has one that doesn't, the new one replaces it."""
    return call.write(papers.issue, ledger, firm, body.start, body.end, body.language)


@routes.get("/papers", openapi_extra=needs(May.READ))
def list_papers(
    call: Reads, ledger: str, firm: Id | None = None, cursor: Cursor = 0, limit: Limit = 100
) -> Answer[Page[PaperView]]:
    """By their numbers. A firm sees only its own."""
    return call.read(papers.listed, ledger, firm, Place(cursor, limit))


@routes.get("/papers/{paper}", openapi_extra=needs(May.READ, files=[PDF]))
def get_paper(call: Reads, ledger: str, paper: Number) -> Response:
    """The PDF, always with the same bytes."""
    return as_download(paper, call.fetch(papers.content, ledger, paper))


@routes.get("/paper-wording", openapi_extra=needs(May.READ))
def get_paper_wording(
    call: Reads, ledger: str, language: LanguageCode = "en"
) -> Answer[WordingView]:
    """The operator's own title, opening and closing in a language, and the default."""
    return call.read(papers.wording, ledger, language)


@routes.put("/paper-wording", openapi_extra=needs(May.OPERATE))
def state_paper_wording(
    call: Writes, ledger: str, body: NewPaperWording, language: LanguageCode = "en"
) -> Answer[WordingView]:
    """For papers that are issued from now on."""
    return call.write(papers.set_wording, ledger, language, body.given(PaperWording))
