"""The latest event of a kind under a key, such as a firm's mandate or a proposal's version."""

from collections.abc import Sequence
from hashlib import sha256
from typing import Generic

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.store.eventlog import log
from commonday.store.eventlog.encoding import E
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, json_array


class _Place(Struct):
    key: str
    seq: int


class Records(Generic[E]):
    def __init__(self, kind: type[E], name: str | None = None) -> None:
        self.kind, self.name = kind, name or kind.type_name

    def _places(self, db: Db, ledger: Ledger, keys: Sequence[str] | None) -> list[_Place]:
        source = "records WHERE ledger = %(ledger)s AND kind = %(kind)s"
        params: dict[str, object] = {"ledger": ledger.number, "kind": self.name}
        if keys is not None:
            if len(keys) > 100 and not self.exist(db, ledger):
                return []
            params["keys"] = json_array(keys)
            source = f"""json_array_elements_text(%(keys)s) wanted,
                         LATERAL (SELECT key, seq FROM {source} AND key = wanted OFFSET 0) r"""
        return db.rows(_Place, f"SELECT key, seq FROM {source} ORDER BY seq", **params)

    def load(self, db: Db, ledger: Ledger, keys: Sequence[str] | None = None) -> dict[str, E]:
        """Those under some keys, or all of them, in the order of the log."""
        return {key: entry.event for key, entry in self.entries(db, ledger, keys).items()}

    def exist(self, db: Db, ledger: Ledger) -> bool:
        sql = "SELECT true FROM records WHERE ledger = %(ledger)s AND kind = %(kind)s LIMIT 1"
        return bool(db.column(bool, sql, ledger=ledger.number, kind=self.name))

    def get(self, db: Db, ledger: Ledger, key: str) -> E | None:
        return self.load(db, ledger, [key]).get(key)

    def entries(self, db: Db, ledger: Ledger, keys: Sequence[str] | None) -> dict[str, ev.Entry[E]]:
        rows = self._places(db, ledger, keys)
        found = log.entries(db, ledger, self.kind, [row.seq for row in rows])
        return {row.key: entry for row, entry in zip(rows, found, strict=True)}

    def entry(self, db: Db, ledger: Ledger, key: str) -> ev.Entry[E] | None:
        return self.entries(db, ledger, [key]).get(key)

    def under(self, db: Db, ledger: Ledger, prefix: str) -> list[ev.Entry[E]]:
        """Those whose keys begin so, in the order of the log."""
        seqs = db.column(
            int,
            """SELECT seq FROM records WHERE ledger = %(ledger)s AND kind = %(kind)s
               AND key >= %(prefix)s AND key < %(prefix)s || chr(1114111) ORDER BY seq""",
            ledger=ledger.number,
            kind=self.name,
            prefix=prefix,
        )
        return log.entries(db, ledger, self.kind, seqs)

    def last_under(self, db: Db, ledger: Ledger, prefix: str) -> list[str]:
        """The rest of the greatest key that begins so, if there is one."""
        keys = db.column(
            str,
            """SELECT key FROM records WHERE ledger = %(ledger)s AND kind = %(kind)s
               AND key >= %(prefix)s AND key < %(prefix)s || chr(1114111)
               ORDER BY key DESC LIMIT 1""",
            ledger=ledger.number,
            kind=self.name,
            prefix=prefix,
        )
        return [key.removeprefix(prefix) for key in keys]

    def keys(self, db: Db, ledger: Ledger) -> list[str]:
        sql = "SELECT key FROM records WHERE ledger = %(ledger)s AND kind = %(kind)s"
        return db.column(str, sql, ledger=ledger.number, kind=self.name)

    def latest(
        self, db: Db, ledger: Ledger, firm: str | None, before: int | None, limit: int
    ) -> list[ev.Entry[E]]:
        """The most recently changed first; for a firm, those whose event names it."""
        seqs = db.column(
            int,
            """SELECT seq FROM records r WHERE ledger = %(ledger)s AND kind = %(kind)s
               AND seq < %(before)s AND (%(firm)s::text IS NULL OR EXISTS (
                   SELECT FROM mentions WHERE ledger = r.ledger AND firm = %(firm)s
                   AND topic = 'x' AND seq = r.seq))
               ORDER BY seq DESC LIMIT %(limit)s""",
            ledger=ledger.number,
            kind=self.name,
            firm=firm,
            before=before or 2**62,
            limit=limit,
        )
        return log.entries(db, ledger, self.kind, seqs)


# By firm.
REGISTER = Records(ev.FirmRegistered)
ALIASES = Records(ev.FirmRegistered, "alias")
MANDATES = Records(ev.MandateStated)
BLOCKS = Records(ev.FirmBlocked)
ADVERTS = Records(ev.FirmAdvertised)
BOOKING_AT_ONCE = Records(ev.FirmRegistered, "books redirects at once")
CHARTS = Records(ev.ChartStated)
ACCOUNTS = Records(ev.AccountChanged)
SUBMITTED = Records(ev.AccountSubmitted)
ACCEPTED = Records(ev.TermsAccepted)
LEFT = Records(ev.FirmLeft)
BY_FIRM = (
    CHARTS,
    REGISTER,
    MANDATES,
    BLOCKS,
    ADVERTS,
    BOOKING_AT_ONCE,
    ACCOUNTS,
    SUBMITTED,
    ACCEPTED,
    LEFT,
)
# By "code@firm".
CODES = Records(ev.AccountCodeStated)
# By its version, and the latest under "".
TERMS = Records(ev.TermsStated)
# By an id as files write it, and by a sender and a subject.
NAMES = Records(ev.FirmNamed)
CHOICES = Records(ev.ChoiceRemembered)
# By `name_key`.
STATED_NAMES = Records(ev.NameStated)
# By "seq uid" for a uid that a correction named before it came,
# by `denial_key`, and by a second copy's uid.
CORRECTED = Records(ev.InvoiceRecorded, "corrected")
DENIALS = Records(ev.InvoiceDenied)
COPIES = Records(ev.InvoiceChanged, "copy")
# By "side/firm", by the uid that was replaced, and by a payment file's id.
LISTS = Records(ev.ListReceived)
SUCCESSORS = Records(ev.InvoiceRecorded, "successor")
VOIDED = Records(ev.PaymentFileVoided)
# By "file end-to-end id", and the latest under one key.
REJECTED = Records(ev.PaymentFileRejected)
# By a statement's firm and an entry's date, on two lines.
SEEN = Records(ev.PaymentSeen)
# By its place in the log, each statement of settings that names an operator's firm, or ceases to.
TARIFFS = Records(ev.Event, "tariff")
# By "calendar/year".
CALENDARS = Records(ev.CalendarStated)
# By a proposal's id, and a signature by "id/firm".
PROPOSALS = Records(ev.ProposalOffered, "proposal")
OPEN_PROPOSALS = Records(ev.ProposalOffered, "open proposal")
SIGNATURES = Records(ev.ProposalSigned, "signature")
OUTCOMES = Records(ev.ProposalEnded, "outcome")
# By an announcement's id.
OPEN_ANNOUNCEMENTS = Records(ev.OperationAnnounced, "open announcement")
ENDED_ANNOUNCEMENTS = Records(ev.AnnouncementEnded)


def name_key(firm: str, by: ev.Actor) -> str:
    return f"{firm}\n{by or ''}"


def denial_key(uid: str, debtor: str, creditor: str) -> str:
    """A hash, since the three could be too long for an index entry."""
    return sha256(f"{uid}\n{debtor}\n{creditor}".encode()).hexdigest()
