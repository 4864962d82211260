"""What must be settled before a firm leaves, or a ledger closes."""

from msgspec import Struct

from commonday.kernel.messages import Joined, _
from commonday.kernel.refusals import ConflictError


class LooseEnds(Struct, frozen=True, kw_only=True):
    """How many of each."""

    proposals: int
    instructions: int
    """Unpaid, or claimed and not confirmed."""
    redirected_invoices: int
    """A firm's own that would come back to it, if others' instructions failed."""
    held_invoices: int
    """By a claim, a break or a payment file that is at the bank."""
    breaks: int
    timing_differences: int
    """Such as money on account, which may hold no invoice and be no break yet."""
    unsealed_operations: int

    @property
    def described(self) -> list[str]:
        counted = {
            _("open proposals"): self.proposals,
            _("unpaid instructions").plainly("unpaid redirected payments"): self.instructions,
            _("invoices that others have yet to pay in its place"): self.redirected_invoices,
            _("invoices that are held, or in a file at the bank").plainly(
                "invoices that are on hold, or in a file at the bank"
            ): self.held_invoices,
            _("open breaks").plainly("things to check"): self.breaks,
            _("timing differences on partner accounts"): self.timing_differences,
            _("agreed operations whose day is not closed").plainly(
                "agreed proposals whose day is not closed"
            ): self.unsealed_operations,
        }
        return [_("{what} ({n:,})", what=what, n=count) for what, count in counted.items() if count]


def check_settled(ends: LooseEnds, overruled: bool, cure: str) -> None:
    """Nobody can overrule a proposal, since ending it is always possible and frees its holds."""
    if ends.proposals:
        raise ConflictError(
            _("There are {described}. Decline them first.", described=ends.described[0])
        )
    if ends.described and not overruled:
        raise ConflictError(
            _(
                "There are still {described}. {cure}",
                described=Joined(ends.described, ", "),
                cure=cure,
            )
        )
