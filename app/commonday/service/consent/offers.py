"""Find proposals, as each party is shown them."""

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.consent import views
from commonday.kernel.consent.negotiation import Negotiation
from commonday.kernel.consent.views import ProposalView
from commonday.kernel.messages import _
from commonday.kernel.moments import timestamp
from commonday.kernel.refusals import NotFoundError
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import records

_ALL = 10**9


def with_answers(work: Work, ledger: Ledger, offers: list[ev.ProposalOffered]) -> list[Negotiation]:
    keys = [f"{offer.id}/{firm}" for offer in offers for firm in set(offer.route)]
    signatures: dict[int, dict[str, ev.ProposalSigned]] = {offer.id: {} for offer in offers}
    for signed in records.SIGNATURES.load(work.db, ledger, keys).values():
        signatures[signed.id][signed.firm] = signed
    endings = records.OUTCOMES.load(work.db, ledger, [str(offer.id) for offer in offers])
    return [
        Negotiation(offer, signatures[offer.id], endings.get(str(offer.id))) for offer in offers
    ]


def signed_by(work: Work, ledger: Ledger, firm: str) -> list[Negotiation]:
    """The open proposals that have the firm's signature, and have not lapsed."""
    found = records.OPEN_PROPOSALS.latest(work.db, ledger, firm, None, _ALL)
    live = [entry.event for entry in found if entry.event.expires_at > timestamp(work.now)]
    return [talks for talks in with_answers(work, ledger, live) if firm in talks.signatures]


def load(work: Work, ledger: Ledger, number: int) -> Negotiation:
    offer = records.PROPOSALS.get(work.db, ledger, str(number))
    if not offer or not work.caller.sees(*offer.route):
        raise NotFoundError(
            _("There is no proposal {number}. List them to see their ids.", number=number).plainly(
                "There is no proposal {number}."
            )
        )
    return with_answers(work, ledger, [offer])[0]


def describe(work: Work, ledger: Ledger, talks: Negotiation) -> ProposalView:
    me, now = work.caller.firm, work.now.timestamp()
    return views.describe(talks, ledger.id, ledger.nonce, me, ledger.open_day, now)


def get(work: Work, ledger_id: str, number: int) -> ProposalView:
    ledger = work.ledger(ledger_id, May.READ)
    return describe(work, ledger, load(work, ledger, number))


def listed(
    work: Work, ledger_id: str, only_open: bool, before: int, limit: int
) -> Page[ProposalView]:
    """The most recently offered first."""
    ledger = work.ledger(ledger_id, May.READ)
    kind = records.OPEN_PROPOSALS if only_open else records.PROPOSALS
    found = kind.latest(work.db, ledger, work.caller.firm, before, limit + 1)
    talks = with_answers(work, ledger, [entry.event for entry in found])
    return paged([describe(work, ledger, x) for x in talks], [e.seq for e in found], limit)
