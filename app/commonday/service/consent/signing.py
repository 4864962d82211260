"""What a person needs in order to sign: the exact statement, and where the firm's key stands."""

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.consent.views import ProposalView
from commonday.kernel.events import FirmAdvertised
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError
from commonday.service.consent import discovery, offers
from commonday.service.work import Work
from commonday.store.eventlog.encoding import canonical
from commonday.store.queries import records

_KINDS: list[Kind] = ["path", "reciprocal", "cycle"]


class Sheet(Struct, frozen=True, kw_only=True):
    proposal: ProposalView
    statement: str | None
    """The canonical form of `to_sign`, so that a browser needn't sort keys or read big numbers."""
    public_key: str | None
    """The one that the caller's firm advertises."""
    key_changed: bool
    """A party signed with a key that it no longer advertises, so a commit would be refused."""


class OwnKey(Struct, frozen=True):
    public_key: str | None
    signed: list[int]
    """The open proposals that it has signed, which can't be committed once it is replaced."""


def sheet(work: Work, ledger_id: str, number: int) -> Sheet:
    ledger = work.ledger(ledger_id, May.READ)
    talks = offers.load(work, ledger, number)
    shown = offers.describe(work, ledger, talks)
    adverts = records.ADVERTS.load(work.db, ledger, talks.offer.route)
    own = adverts.get(work.caller.firm or "")
    return Sheet(
        proposal=shown,
        statement=canonical(shown.to_sign).decode() if work.caller.firm else None,
        public_key=own.public_key if own else None,
        key_changed=talks.key_changed(adverts),
    )


def own_key(work: Work, ledger_id: str) -> OwnKey:
    ledger, me = work.ledger(ledger_id, May.SIGN), work.caller.firm or ""
    if not (advert := records.ADVERTS.get(work.db, ledger, me)):
        return OwnKey(None, [])
    given = [talks.signatures[me] for talks in offers.signed_by(work, ledger, me)]
    signed = [each.id for each in given if each.public_key == advert.public_key]
    return OwnKey(advert.public_key, sorted(signed))


def adopt_key(work: Work, ledger_id: str, public_key: str, replaces: str | None) -> FirmAdvertised:
    """Advertise a key in place of the one that the person was told of, and change nothing else."""
    ledger, me = work.writer(ledger_id, May.SIGN).ledger, work.caller.firm or ""
    advert = records.ADVERTS.get(work.db, ledger, me)
    if (advert.public_key if advert else None) not in (replaces, public_key):
        raise ConflictError(
            _("The firm's signing key changed while this page was open. Open the page again.")
        )
    kept = advert or FirmAdvertised(firm=me, public_key="", kinds=_KINDS, min_amount_cents=1)
    return discovery.advertise(
        work, ledger_id, public_key, kept.kinds, kept.min_amount_cents, kept.a2a_url
    )
