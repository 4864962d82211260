"""The operator's terms, and which version a firm has accepted."""

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.kernel.moments import Timestamp
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError
from commonday.service.firms import profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import records


class TermsView(Struct, frozen=True):
    version: int
    """0, with no text, while the operator has stated none."""
    text: str
    stated_at: Timestamp | None


def of(work: Work, ledger: Ledger, version: int | None = None) -> TermsView:
    if found := records.TERMS.entry(work.db, ledger, str(version or "")):
        return TermsView(found.event.version, found.event.text, found.at)
    if version:
        raise NotFoundError(
            _(
                "The terms have no version {version}. Leave it out for the latest.", version=version
            ).plainly("The terms have no version {version}.")
        )
    return TermsView(0, "", None)


def get(work: Work, ledger_id: str, version: int | None = None) -> TermsView:
    return of(work, work.ledger(ledger_id, May.READ), version)


def state(work: Work, ledger_id: str, text: str) -> TermsView:
    writer = work.writer(ledger_id, May.OPERATE)
    if not (text := text.replace("\r\n", "\n").strip()):
        raise RefusalError(_("The terms are empty. Give their text."))
    if text != (latest := of(work, writer.ledger)).text:
        writer.append(ev.TermsStated(version=latest.version + 1, text=text))
        writer.flush()
    return of(work, writer.ledger)


def check_latest(work: Work, ledger: Ledger, version: int) -> None:
    if version != (latest := of(work, ledger).version):
        raise ConflictError(
            _("The terms are now at version {latest}. Read those, and accept them.", latest=latest)
        )


def accept(work: Work, ledger_id: str, version: int) -> FirmView:
    """Only the firm itself can."""
    writer, firm = work.writer(ledger_id, May.SIGN), work.caller.firm or ""
    check_latest(work, writer.ledger, version)
    writer.append(ev.TermsAccepted(firm=firm, version=version, accepted_by=work.caller.id))
    writer.flush()
    return profiles.get(work, ledger_id, firm)
