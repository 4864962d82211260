"""Firms' mandates, and the operator's blocks."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.firms.register import MandateTerms, binding_mandates
from commonday.kernel.joining import stances
from commonday.kernel.joining.stances import Stance
from commonday.kernel.messages import _
from commonday.kernel.network import announcements
from commonday.kernel.refusals import ConflictError, RefusalError, quoted
from commonday.kernel.settings import overlaid
from commonday.service.firms import names, profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import instructions, records
from commonday.store.queries.firms import unknown
from commonday.store.writer import Writer

MAX_MANDATES = 10_000
Given = tuple[str, MandateTerms | None]


def in_force(db: Db, ledger: Ledger, stated: Mapping[str, Mandate] | None = None) -> Mandates:
    """`stated` is the firms' own mandates, from a caller that knows them to be unchanged."""
    if stated is None:
        own, blocks = records.MANDATES.load(db, ledger), records.BLOCKS.load(db, ledger)
        stated = binding_mandates(own.values(), blocks.values())
    default = ledger.settings.default_mandate
    limited = [firm for firm, mandate in stated.items() if mandate.max_exposure_cents is not None]
    exposure = {}
    if default.max_exposure_cents is not None:
        exposure = instructions.exposure(db, ledger, None)
    elif limited:
        exposure = instructions.exposure(db, ledger, limited)
    return Mandates(default, stated, exposure, ledger.settings.payability)


def binding(db: Db, ledger: Ledger, firms: Sequence[str] | None = None) -> Mandates:
    """Some firms' or all, with no exposure counted."""
    own, blocks = records.MANDATES.load(db, ledger, firms), records.BLOCKS.load(db, ledger, firms)
    stated, settings = binding_mandates(own.values(), blocks.values()), ledger.settings
    return Mandates(settings.default_mandate, stated, None, settings.payability)


def takes_part(db: Db, ledger: Ledger, firm: str) -> bool:
    return binding(db, ledger, [firm]).of(firm).takes_part


class Stated(Struct, frozen=True):
    firms: int
    """How many mandates were stated."""
    unknown_firms: list[str]
    """Those that no invoice and no entry in the register names yet. Their mandates stand too."""


def state(work: Work, ledger_id: str, firm: str, terms: MandateTerms | None) -> FirmView:
    """None goes back to the ledger's default."""
    writer = work.writer(ledger_id, May.ACT)
    _state(work, writer, [(firm := names.own(work, writer.ledger, firm), terms)])
    return profiles.get(work, ledger_id, firm)


def take_stance(work: Work, ledger_id: str, firm: str, stance: Stance) -> FirmView:
    work.writer(ledger_id, May.ACT)
    mandate = stances.taken(profiles.get(work, ledger_id, firm).mandate, stance)
    return state(work, ledger_id, firm, MandateTerms(**asdict(mandate)))


def state_many(work: Work, ledger_id: str, given: Sequence[Given]) -> Stated:
    """All, or none."""
    writer = work.writer(ledger_id, May.OPERATE)
    firms = _state(work, writer, given)
    return Stated(len(firms), unknown(work.db, writer.ledger, firms))


def _state(work: Work, writer: Writer, given: Sequence[Given]) -> list[str]:
    default, by = writer.ledger.settings.default_mandate, work.caller.firm
    whole = [(firm, None if terms is None else overlaid(default, terms)) for firm, terms in given]
    named = (
        name for firm, mandate in whole for name in (firm, *(mandate.firms if mandate else ()))
    )
    real = names.resolve_all(work, writer.ledger, named)
    firms = [real[firm] for firm, _ in whole]
    if twice := [firm for firm, times in Counter(firms).items() if times > 1]:
        raise RefusalError(
            _(
                "{twice} is in the list twice, perhaps under two ids. Give it one mandate.",
                twice=quoted(twice[0]),
            ).plainly("{twice} is in the list twice, perhaps under two ids. Keep one row.")
        )
    left = records.LEFT.load(work.db, writer.ledger, firms)
    for firm, (_rest, mandate) in zip(firms, whole, strict=True):
        if firm in left and (not mandate or mandate.takes_part):
            raise ConflictError(
                _(
                    "{firm} has left, and takes part again only once it has joined again. Invite "
                    "it.",
                    firm=quoted(firm),
                )
            )
        stated = mandate and mandate.renamed(real.__getitem__)
        writer.append(ev.MandateStated(firm=firm, mandate=stated, by=by))
    end_announcements(
        writer,
        [f for f, (_, m) in zip(firms, whole, strict=True) if not (m or default).takes_part],
    )
    writer.flush()
    return firms


def end_announcements(writer: Writer, firms: Collection[str] | None = None) -> None:
    """All, or those of some firms. A run ends what other limits in a mandate forbid."""
    if firms is None or firms:
        writer.flush()
        waiting = records.OPEN_ANNOUNCEMENTS.load(writer.db, writer.ledger).values()
        own = (n for n in waiting if firms is None or not set(n.route).isdisjoint(firms))
        writer.extend(map(announcements.ended, own))
