"""The firms that a caller may choose among, by name. A firm has only itself and its partners."""

from collections.abc import Collection
from difflib import get_close_matches
from weakref import WeakKeyDictionary

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.firms import account_codes
from commonday.kernel.firms.names import is_name
from commonday.kernel.likeness import likeness
from commonday.kernel.lists import MAX_TEXT, check_text
from commonday.kernel.merging import lineage
from commonday.kernel.messages import Joined, _
from commonday.kernel.refusals import NotFoundError, RefusalError, quoted
from commonday.service.firms import names
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import firms, labels, partners
from commonday.store.queries.labels import Kind

_NEAR = 3
_COMPARED = 2000
"""So many names are compared with a mistyped one, and the first so many firms are sorted."""

_MADE = WeakKeyDictionary[Db, dict[tuple[str | None, ...], "_Found"]]()
"""A search asks once for each list, so a transaction keeps what it found until the log changes."""


class NamedFirm(Struct, frozen=True):
    id: str
    name: str
    """The register's, or else what invoices call it, or else its id."""


class NearMatches(Struct, frozen=True):
    near: list[NamedFirm]


class _Found(Struct):
    partners: dict[str, bool] | None = None
    like: dict[str, list[str]] = {}


class _Directory:
    """Anyone can state an invoice to any id. So a firm is shown what others call a partner only
    once the partner or an operator has stated one too."""

    def __init__(self, work: Work, ledger: Ledger, about: str | None = None) -> None:
        self.db, self.ledger, self.me = work.db, ledger, work.caller.firm
        self.firm = self.me or about
        key = ledger.head, self.me, self.firm
        self._found = _MADE.setdefault(work.db, {}).setdefault(key, _Found())

    @property
    def partners(self) -> dict[str, bool] | None:
        if (firm := self.firm) and not self._found.partners:
            self._found.partners = partners.of(self.db, self.ledger, firm) | {firm: True}
        return self._found.partners

    def _is_known(self, firm: str) -> bool:
        own = self.me in (firm, *account_codes.owners(firm))
        return own or bool(self.partners and self.partners.get(firm))

    def labels(self, ids: Collection[str] | None) -> list[tuple[str, Kind, str]]:
        ledger, me, found = self.ledger, self.me, []
        own = labels.ids_of(ledger, me)
        for subject, kind, by, text in labels.of_firms(self.db, ledger, ids):
            firm = lineage(subject, ledger.merged)[-1]
            if me and by not in own and not (by in (None, subject) and self._is_known(firm)):
                continue
            found.append((firm, Kind.ALIAS if firm != subject else kind, text))
        return found

    def names(self, ids: Collection[str] | None) -> dict[str, str]:
        """Of those that have one."""
        return {
            firm: text
            for firm, kind, text in self.labels(ids)
            if text != firm and (kind is Kind.REGISTERED or (kind is Kind.STATED and is_name(text)))
        }

    def named(self, ids: Collection[str]) -> list[NamedFirm]:
        known = self.names(ids)
        return [NamedFirm(firm, known.get(firm, firm)) for firm in ids]

    def like(self, text: str) -> list[str]:
        if text not in self._found.like:
            self._found.like[text] = self._like(text)
        return self._found.like[text]

    def _like(self, text: str) -> list[str]:
        """A VAT number's country and a name's legal form may be left out, or added."""
        core = likeness(text) if text.isascii() and len(likeness(text)) > 2 else text
        if not labels.pattern(core):
            return []
        if self.partners is None:
            found = labels.firms_like(self.db, self.ledger, core)
            return sorted({lineage(firm, self.ledger.merged)[-1] for firm in found})
        said = [(firm, firm) for firm in self.partners]
        said += [(firm, label) for firm, _kind, label in self.labels(self.partners)]
        matched = labels.matching(self.db, {label for _firm, label in said}, core)
        return sorted({firm for firm, label in said if label in matched})

    def first(self, limit: int) -> list[str]:
        if self.partners is not None:
            return list(self.partners)
        return [row.firm for row in firms.page(self.db, self.ledger, "", limit)]


def names_of(work: Work, ledger_id: str, ids: Collection[str] | None) -> dict[str, str]:
    """The names that the caller may see, of those that have one. None is all that it may choose."""
    directory = _Directory(work, work.ledger(ledger_id, May.READ))
    return directory.names(directory.partners if ids is None else ids)


def like(work: Work, ledger: Ledger, text: str) -> list[str]:
    return _Directory(work, ledger).like(text)


def choices(
    work: Work, ledger_id: str, text: str = "", limit: int = 50, partners_of: str | None = None
) -> Listing[NamedFirm]:
    """The best matches first, and then by name. A firm is never a choice of partner for itself."""
    check_text(text := text.strip())
    ledger = work.ledger(ledger_id, May.READ)
    about = names.own(work, ledger, partners_of) if partners_of else None
    directory, typed = _Directory(work, ledger, about), likeness(text)
    ids = directory.like(text) if text else directory.first(max(limit, _COMPARED))
    if directory.partners is None:
        ids = sorted(ids, key=len)[: max(limit, _COMPARED)]

    def rank(firm: NamedFirm) -> tuple[bool, bool, str, str]:
        keys = likeness(firm.name), likeness(firm.id)
        starts = any(key.startswith(typed) for key in keys)
        return typed not in keys, not starts, firm.name.casefold(), firm.id

    return Listing(sorted(directory.named([i for i in ids if i != about]), key=rank)[:limit])


def resolve(work: Work, ledger_id: str, typed: str) -> NamedFirm:
    """The one firm with this id or this name. A refusal's facts are `NearMatches`."""
    if not (typed := " ".join(typed.split())):
        raise RefusalError(_("Choose a firm."))
    ledger = work.ledger(ledger_id, May.READ)
    directory, firm = _Directory(work, ledger), names.resolve(work, ledger, typed)
    if directory.partners is None:
        known = not firms.unknown(work.db, ledger, [firm])
    else:
        known = firm in directory.partners
    if known:
        return directory.named([firm])[0]
    near = directory.named(directory.like(typed[:MAX_TEXT])[:_COMPARED])
    same = [each for each in near if each.name.casefold() == typed.casefold()]
    if len(same) == 1:
        return same[0]
    if same:
        several = _(
            "Several firms are called {name}. Choose one by its id: {firms}.",
            name=quoted(typed),
            firms=Joined((each.id for each in same[:10]), ", "),
        )
        raise RefusalError(several, NearMatches(same[:10]))
    near = near[:_NEAR] or _mistyped(directory, typed[:MAX_TEXT])
    if not near:
        unknown = _("There is no firm {name} to choose.", name=quoted(typed))
    else:
        unknown = _(
            "There is no firm {name} to choose. Did you mean {firms}?",
            name=quoted(typed),
            firms=Joined((each.name for each in near), ", "),
        )
    raise NotFoundError(unknown, NearMatches(near))


def _mistyped(directory: _Directory, typed: str) -> list[NamedFirm]:
    """Among many firms, only those that have the text's start or its end are compared."""
    ids = directory.first(_COMPARED)
    if directory.partners is None and len(ids) == _COMPARED:
        half = len(typed) // 2
        ends = (directory.like(part)[: _COMPARED // 2] for part in (typed[:half], typed[half:]))
        ids = [firm for found in ends for firm in found]
    spelled = {likeness(text): f for f in directory.named(ids) for text in (f.id, f.name)}
    close = get_close_matches(likeness(typed), spelled, _NEAR, 0.7)
    return list(dict.fromkeys(spelled[key] for key in close))
