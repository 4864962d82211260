"""The papers for a firm's accountant, and the operator's wording of them."""

from typing import get_args

from fastapi import Response

from commonday.console.request_context import newest
from commonday.console.routing import Context, Firm, router
from commonday.formats.languages import LANGUAGES
from commonday.kernel.access import May
from commonday.kernel.invoice import iso
from commonday.kernel.messages import LanguageCode
from commonday.kernel.reports.paper import PaperWording, last_month
from commonday.service.firms import directory
from commonday.service.reports import papers
from commonday.web.fields import Cursor, Number
from commonday.web.papers import NewPaper, NewPaperWording, as_download

routes = router()
_MOST_CHOICES = 300


@routes.get("/papers")
def list_papers(
    ctx: Context,
    firm: Firm,
    cursor: Cursor = 0,
    issued: Cursor = 0,
    wording: LanguageCode | None = None,
) -> Response:
    found, ledger = ctx.read(papers.listed, firm, newest(cursor)), ctx.ledger
    closed, staff = ledger.cleared_through, not (ctx.caller and ctx.caller.firm)
    choices = ctx.read(directory.choices, "", _MOST_CHOICES + 1).items if staff else []
    return ctx.page(
        "papers",
        firm=firm,
        found=found,
        names=ctx.read(directory.names_of, {paper.firm for paper in found.items}),
        issued=ctx.read(papers.get, issued) if issued else None,
        month=list(map(iso, last_month(ledger.start_date, closed))) if closed else None,
        choices=choices if len(choices) <= _MOST_CHOICES else None,
        languages=LANGUAGES,
        wordings=[ctx.read(papers.wording, code) for code in get_args(LanguageCode)]
        if staff
        else [],
        opened=wording,
        # A closed ledger's log takes no more writes, but its papers are still wanted.
        may_issue=bool(ctx.caller and ctx.caller.can(May.ACT)),
    )


@routes.post("/papers")
def issue_paper(ctx: Context, firm: Firm) -> Response:
    asked = ctx.checked(NewPaper, **ctx.pick("from", "to", "language"))
    chosen = ctx.read(directory.resolve, ctx.form.get("firm") or firm).id
    paper = ctx.do(papers.issue, chosen, asked.start, asked.end, asked.language)
    return ctx.go("/papers", firm=firm, issued=paper.number)


@routes.get("/papers/{number}")
def download_paper(ctx: Context, number: Number) -> Response:
    return as_download(number, ctx.read(papers.content, number))


@routes.post("/paper-wording")
def state_wording(ctx: Context, language: LanguageCode) -> Response:
    words = ctx.checked(NewPaperWording, **ctx.pick("title", "opening", "closing"))
    ctx.do(papers.set_wording, language, words.given(PaperWording))
    return ctx.go("/papers", wording=language, done="recorded")
