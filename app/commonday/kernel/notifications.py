"""What a mail is about, and when it goes. Its words and its links are made only as it is sent."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import Role

MORNING = time(7)
URGENT: dict[str, tuple[type[ev.Event], ...]] = {
    "an instruction was reversed or reinstated": (ev.InstructionReversed, ev.InstructionReinstated),
    "the bank rejected a transfer": (ev.PaymentFileRejected,),
    "a change to your firm's bank account": (
        ev.AccountSubmitted,
        ev.AccountDeclined,
        ev.AccountChanged,
    ),
    "a block on your firm has changed": (ev.FirmBlocked,),
}
"""By the subject of their mail. The people of each firm that one concerns are told at once."""
TIME_FOR_AGENTS = timedelta(minutes=1)
"""People are told of a proposal only if it still waits for their firm after this long."""
_FIRST_WAIT, _LONGEST_WAIT = timedelta(seconds=2), timedelta(minutes=10)


class _Notification(Struct, frozen=True, tag_field="kind"):
    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)


class SignIn(_Notification, frozen=True, tag="sign_in"):
    """It is queued for any address, and dropped later if that has no account."""

    language: str | None = None
    """That of the page where it was asked for."""


class Invited(_Notification, frozen=True, tag="invited"):
    invitation: str


class Removed(_Notification, frozen=True, tag="removed"):
    role: Role
    firm: str | None


class FirmLeft(_Notification, frozen=True, tag="firm_left"):
    firm: str
    told_through: int


class Digest(_Notification, frozen=True, tag="digest"):
    pass


class ToMember(_Notification, frozen=True):
    """It is dropped if the role has ended by then."""

    member: str


class Welcome(ToMember, frozen=True, tag="welcome"):
    pass


class ToApprove(ToMember, frozen=True, tag="to_approve"):
    invitation: str


class AccountWaits(ToMember, frozen=True, tag="account_waits"):
    """To an operator, where the firm has no second person of its own."""

    firm: str


class NewColleague(ToMember, frozen=True, tag="new_colleague"):
    newcomer: str


class Happened(ToMember, frozen=True, tag="happened"):
    subject: str
    events: list[int]


class DueToday(ToMember, frozen=True, tag="due_today"):
    """Operations between these events changed what is due before the next digest."""

    after: int
    through: int


class ToSign(ToMember, frozen=True, tag="to_sign"):
    offers: list[int]


class StaleFile(ToMember, frozen=True, tag="stale_file"):
    payee: str


class Insolvent(ToMember, frozen=True, tag="insolvent"):
    """To a partner of the firm's."""

    firm: str


class Closed(ToMember, frozen=True, tag="closed"):
    pass


Notification = (
    SignIn
    | Invited
    | Removed
    | FirmLeft
    | Digest
    | ToSign
    | Welcome
    | ToApprove
    | AccountWaits
    | NewColleague
    | Happened
    | DueToday
    | StaleFile
    | Insolvent
    | Closed
)


def next_morning(now: datetime, timezone: str) -> datetime:
    """On the next day of the calendar, so that no day has two digests."""
    zone = ZoneInfo(timezone)
    tomorrow = now.astimezone(zone).date() + timedelta(days=1)
    return datetime.combine(tomorrow, MORNING, zone).astimezone(UTC)


def retry_after(attempts: int) -> timedelta:
    """A mail is never given up while its server may come back."""
    return min(_LONGEST_WAIT, _FIRST_WAIT * (1 << min(attempts - 1, 16)))
