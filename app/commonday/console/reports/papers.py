"""The papers for a firm's accountant, and the operator's wording of them."""

from typing import get_args

from fastapi import Response
from msgspec.structs import asdict

from commonday.console.request_context import Question, newest
from commonday.console.routing import Context, Firm, router
from commonday.formats.languages import LANGUAGES
from commonday.kernel.access import May
from commonday.kernel.invoice import iso
from commonday.kernel.messages import LanguageCode, _, dated
from commonday.kernel.refusals import RefusalError
from commonday.kernel.reports.paper import PaperWording, last_month
from commonday.service.firms import profiles
from commonday.service.reports import papers
from commonday.web.fields import Cursor, Number
from commonday.web.papers import NewPaper, NewPaperWording, as_download

routes = router()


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
    return ctx.page(
        "papers",
        firm=firm,
        found=found,
        issued=ctx.read(papers.get, issued) if issued else None,
        month=list(map(iso, last_month(ledger.start_date, closed))) if closed else None,
        wordings=[ctx.read(papers.wording, code) for code in get_args(LanguageCode)]
        if staff
        else [],
        opened=wording,
        # A closed ledger's log takes no more writes, but its papers are still wanted.
        may_issue=bool(ctx.caller and ctx.caller.can(May.ACT)),
    )


@routes.post("/papers")
def issue_paper(ctx: Context, firm: Firm) -> Response:
    if not (chosen := ctx.firm(ctx.form.get("firm") or firm)):
        raise RefusalError(_("Choose a firm."))
    code = ctx.form.get("language") or ctx.read(profiles.get, chosen).language or ctx.speech.code
    asked = ctx.checked(NewPaper, **ctx.pick("from", "to"), language=code)
    ask = Question(
        _(
            "Issue a paper for {firm}, from {start} to {end}, in {language}?",
            language=LANGUAGES[code],
            firm=ctx.name_of(chosen),
            start=dated(asked.start),
            end=dated(asked.end),
        ),
        _("Yes, issue it"),
        _(
            "If the period has a paper already, you get that one. If a name, the wording or the "
            "language has changed, you get a new one that replaces it. Legal names and tax "
            "numbers are those that the operator has entered, and the paper says where one is "
            "missing."
        ),
        _("A paper can't be changed or deleted. A correction is a new paper."),
    )
    paper = ctx.do(papers.issue, chosen, asked.start, asked.end, asked.language, ask=ask)
    return ctx.go("/papers", firm=firm, issued=paper.number)


@routes.get("/papers/{number}")
def download_paper(ctx: Context, number: Number) -> Response:
    return as_download(number, ctx.read(papers.content, number))


@routes.post("/paper-wording")
def state_wording(ctx: Context, language: LanguageCode) -> Response:
    now = ctx.read(papers.wording, language).own
    ctx.keep_unchanged({name: text or "" for name, text in asdict(now).items()})
    words = ctx.checked(NewPaperWording, **ctx.pick("title", "opening", "closing"))
    ctx.do(papers.set_wording, language, words.given(PaperWording))
    return ctx.go("/papers", wording=language, done="recorded")
