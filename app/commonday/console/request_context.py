"""A request to the console: its session, its form, and the page or redirect that answers it."""

import hmac
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from hashlib import sha256
from typing import NoReturn, TypeVar, TypeVarTuple
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from commonday.console import forms, places, rendering, wording
from commonday.formats import languages
from commonday.formats.languages import LANGUAGES, Language
from commonday.kernel.access import Caller, May
from commonday.kernel.encoding import Packed
from commonday.kernel.messages import Money
from commonday.service.access import people, retries, sessions
from commonday.service.access.sessions import Visitor
from commonday.service.firms import directory, labels, profiles
from commonday.service.firms.directory import NamedFirm
from commonday.service.firms.labels import Labels
from commonday.service.ledgers import dry_runs, undo
from commonday.service.ledgers.dry_runs import NotAsShownError, Trial
from commonday.service.ledgers.settings import LedgerView
from commonday.service.pages import Place
from commonday.service.work import Service, Work
from commonday.web.limiter import Patience
from commonday.web.prefix import prefix

COOKIE, BOUND_FOR, LANGUAGE = "commonday_session", "commonday_bound_for", "commonday_language"
PAGE, MOST_CHOICES = 50, 300
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; "
    "base-uri 'none'",
}
T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


def newest(cursor: int = 0, limit: int = PAGE) -> Place:
    """The console's lists start with the newest."""
    return Place(cursor, limit, newest_first=True)


@dataclass(frozen=True)
class Question:
    """What is asked before an action that moves money or can't be undone."""

    title: str
    button: str
    consequence: str = ""
    way_back: str = ""
    """What to do if it was wrong, and can't simply be undone. Without one, it is final."""
    template: str = "confirm"
    more: Mapping[str, object] = field(default_factory=dict)
    undoable: bool = False
    """Whether the opposite of its payments, credits, disputes or dates undoes all of it."""


class AskFirstError(Exception):
    def __init__(self, page: Response) -> None:
        super().__init__()
        self.page = page


class _Reader(Caller):
    """A closed ledger's pages offer nothing that writes to it."""

    def can(self, need: May) -> bool:
        return need not in (May.ACT, May.SIGN) and super().can(need)


@dataclass
class RequestContext:
    request: Request
    service: Service
    who: Visitor = field(default_factory=Visitor)
    secret: str = ""
    form: dict[str, str] = field(default_factory=dict)
    files: list[bytes] = field(default_factory=list)
    chosen: LedgerView | None = None
    patience: Patience = field(default_factory=lambda: Patience(0))
    firms_language: str | None = None
    undo: list[int] = field(default_factory=list)
    """The events that this request has written, if their opposite is its way back."""

    checked = staticmethod(forms.checked)

    @property
    def caller(self) -> Caller | None:
        return self.who.caller

    @property
    def ledger(self) -> LedgerView:
        assert self.chosen
        return self.chosen

    @property
    def root(self) -> str:
        """What every link starts with."""
        return prefix(self.request)

    @property
    def csrf(self) -> str:
        """It names the role too, so a form made for one firm never acts for another."""
        role = self.who.role.id if self.who.role else ""
        return hmac.new(self.secret.encode(), f"csrf{role}".encode(), sha256).hexdigest()

    @cached_property
    def token(self) -> str:
        """Every form of a page has it, so that one which is sent twice acts once."""
        return self.service.token()

    @property
    def speech(self) -> Language:
        wanted = (
            self.who.person and self.who.person.language,
            self.request.cookies.get(LANGUAGE),
            self.firms_language,
            languages.preferred(self.request.headers.get("accept-language", "")),
        )
        return languages.language(next((code for code in wanted if code in LANGUAGES), "en"))

    def recognise(self) -> None:
        if secret := self.request.cookies.get(COOKIE):
            wanted, ledger = (
                self.request.query_params.get("as"),
                self.request.path_params.get("ledger"),
            )
            with self.service.work() as work:
                self.who, self.secret = sessions.visitor(work, secret, wanted, ledger), secret
                if caller := self.caller:
                    self.firms_language = profiles.language(work, caller.ledger, caller.firm)

    def require(self, need: May) -> None:
        assert self.caller
        self.caller.require(need)

    def fetch(self, use_case: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
        assert self.caller
        with self.service.work(self.caller, True, self.patience.seconds) as work:
            return use_case(work, *arguments)

    def run(
        self,
        use_case: Callable[[Work, *Arguments], T],
        *arguments: *Arguments,
        ask: Question | None = None,
        facts: Callable[[T], object] | None = None,
    ) -> T:
        """With a question, the first request runs the use case, keeps nothing, and answers with a
        page of what it did. That page's form runs it again, which is kept if it does the same.
        `facts` are what the page shows of the result, and must be the same too."""
        assert self.caller

        def act(work: Work) -> T:
            if not ask:
                return use_case(work, *arguments)
            shown = self.form.get("shown", "")
            trial = dry_runs.as_shown(
                work, lambda: use_case(work, *arguments), shown, facts, ask.undoable
            )
            self.undo = trial.undo
            return trial.result

        def way_back() -> list[int]:
            return self.undo

        try:
            with self.service.work(self.caller, False, self.patience.seconds) as work:
                answer = self._once(work, use_case.__qualname__, partial(act, work))
                if ask:  # the answer to a second click offers it too
                    self.undo = retries.result_of(
                        way_back, self._once(work, "its way back", way_back)
                    )
        except NotAsShownError as differs:
            assert ask
            self._ask(ask, differs.trial)
        return retries.result_of(use_case, answer)

    def tried(
        self, use_case: Callable[[Work, str, *Arguments], T], *arguments: *Arguments
    ) -> Trial[object]:
        """A dry run alone, of what a worker will do."""
        assert self.caller
        try:
            with self.service.work(self.caller, False, self.patience.seconds) as work:
                dry_runs.as_shown(
                    work, lambda: use_case(work, self.ledger.id, *arguments), "", None, False
                )
        except NotAsShownError as first:
            return first.trial
        raise AssertionError("a digest is never empty")

    def _once(self, work: Work, name: str, act: Callable[[], T]) -> T | Packed:
        if not self.form.get("once"):
            return act()
        files = [sha256(data).digest() for data in self.files]
        asked = sha256(ascii([name, str(self.request.url), self.form, files]).encode())
        return retries.once(work, self.secret, asked.hexdigest(), asked.digest(), act)

    def _ask(self, question: Question, trial: Trial[object] | None) -> NoReturn:
        shown = trial.digest if trial else "asked"
        fields = {name: text for name, text in self.form.items() if name not in ("csrf", "once")}
        changed = bool(self.form.get("shown"))
        page = self.page(
            question.template,
            409 if changed else 200,
            question=question,
            trial=trial,
            changed=changed,
            fields=fields | {"shown": shown},
            **question.more,
        )
        raise AskFirstError(page)

    def ask_first(self, question: Question) -> None:
        """For a step that is in no ledger, and so has no dry run."""
        if "shown" not in self.form:
            self._ask(question, None)

    def read(self, use_case: Callable[[Work, str, *Arguments], T], *arguments: *Arguments) -> T:
        """Run a use case on this visit's ledger."""
        return self.fetch(use_case, self.ledger.id, *arguments)

    def do(
        self,
        use_case: Callable[[Work, str, *Arguments], T],
        *arguments: *Arguments,
        ask: Question | None = None,
        facts: Callable[[T], object] | None = None,
    ) -> T:
        return self.run(use_case, self.ledger.id, *arguments, ask=ask, facts=facts)

    def whose(self, caller_id: str) -> str | None:
        return self.read(people.named, [caller_id]).get(caller_id)

    def _labels(self, firms: Collection[str], uids: Collection[str]) -> Labels:
        return self.read(labels.find, firms, uids)

    def name_of(self, firm: str) -> str:
        """For a firm that the caller has been shown."""
        return self._labels([firm], []).firms.get(firm, firm)

    def number_of(self, uid: str) -> str:
        return self._labels([], [uid]).invoices.get(uid, uid)

    @cached_property
    def to_undo(self) -> str:
        """What the page that came before has recorded, while that can still be undone."""
        given = self.request.query_params.get("undo", "")
        numbers = [n for n in map(forms.whole, given.split(",")[:200]) if isinstance(n, int)]
        return given if numbers and self.chosen and self.read(undo.can_undo, numbers) else ""

    def url(self, path: str = "", **query: object) -> str:
        given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
        place = f"{self.root}/console/ledgers/{quote(self.ledger.id)}{path}"
        return f"{place}{'?' * bool(given)}{given}"

    def again(self, **query: object) -> str:
        """This page, with some of its query changed."""
        given = self.request.query_params.items()
        kept = {name: value for name, value in given if name not in ("done", "undo", "cursor")}
        return f"?{urlencode(kept | query)}"

    def go(self, path: str = "", **query: object) -> Response:
        return RedirectResponse(self.url(path, **query, undo=",".join(map(str, self.undo))), 303)

    def go_back(self, path: str, done: str, **query: object) -> Response:
        """To the page that the form names as `back`, if that is of this ledger."""
        back, home = self.form.get("back", ""), self.url()
        if back.partition("?")[0] != home and not back.startswith(f"{home}/"):
            return self.go(path, **query, done=done)
        note = urlencode(
            {"done": done} | ({"undo": ",".join(map(str, self.undo))} if self.undo else {})
        )
        return RedirectResponse(
            f"{back.rstrip('?')}{'&' if '?' in back.rstrip('?') else '?'}{note}", 303
        )

    @property
    def here(self) -> str:
        """Where a form on this page comes back to. A page that answers a form has no address."""
        return (
            self.request.url.path + self.again().rstrip("?") if self.request.method == "GET" else ""
        )

    def page(self, template: str, status: int = 200, /, **context: object) -> Response:
        currency = str(context.pop("currency", self.chosen.currency if self.chosen else "EUR"))
        closed, speech = self.chosen and self.chosen.closed, self.speech
        me = _Reader(**vars(self.caller)) if closed and self.caller else self.caller
        html = rendering.render(
            template,
            speech,
            self._labels if self.chosen and me and template != "error" else None,
            me.firm if me else None,
            ctx=self,
            me=me,
            ledger=self.chosen,
            places=places.places(me, self.chosen) if me and self.chosen else [],
            MOST_CHOICES=MOST_CHOICES,
            url=self.url,
            root=self.root,
            currency=currency,
            money=partial(speech.money, currency=currency),
            amount=partial(speech.amount, currency=currency),
            done=wording.DONE.get(self.request.query_params.get("done", "")),
            **context,
        )
        return HTMLResponse(html, status, HEADERS)

    def keep_unchanged(self, now: Mapping[str, str]) -> None:
        """Give each field that the person left alone the value that it has now."""
        self.form = {**self.form, **now, **forms.changed(self.form)}

    def firm(self, typed: str) -> str:
        """The id of a firm that was chosen, or nothing if none was."""
        return self.read(directory.resolve, typed).id if typed.strip() else ""

    @cached_property
    def firms(self) -> list[NamedFirm]:
        """To choose among. With more than a list should hold, it has one too many."""
        return self.read(directory.choices, "", MOST_CHOICES + 1).items

    def pick(self, *names: str) -> dict[str, str]:
        return {name: self.form.get(name, "").strip() for name in names}

    def cents(self, name: str, zero: bool = False, currency: str = "") -> int | None:
        text = self.form.get(name, "")
        return forms.cents(text, currency or self.ledger.currency, self.speech, zero)

    def whole(self, name: str) -> int | str:
        return forms.whole(self.form.get(name, ""))

    def money(self, cents: int) -> Money:
        return Money(cents, self.ledger.currency)
