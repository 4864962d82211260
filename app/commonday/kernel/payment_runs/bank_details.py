"""What a payment file says of a firm, and what a bank would miss in it."""

from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum

from commonday.kernel import events as ev
from commonday.kernel.messages import Joined, _
from commonday.kernel.payment_runs import schemes
from commonday.kernel.words import AND

LONGEST = {"street": 70, "building": 16, "postcode": 16, "town": 35}


class Missing(StrEnum):
    """Why a debt is left out of a file."""

    ACCOUNT = "account"
    NAME = "name"
    BIC = "bic"
    ADDRESS = "address"
    PAYER_NAME = "payer_name"
    PAYER_BIC = "payer_bic"
    PAYER_ADDRESS = "payer_address"
    QR_REFERENCE = "qr_reference"
    ORDINARY_IBAN = "ordinary_iban"
    SPLIT_PAYMENT = "split_payment"
    PAYEE_CHECK = "payee_check"
    OWN_FILE = "own_file"


_NEEDED_ABROAD = {
    Missing.BIC: _("the payee's BIC"),
    Missing.ADDRESS: _("the payee's town and country"),
    Missing.PAYER_NAME: _("your name"),
    Missing.PAYER_BIC: _("your BIC"),
    Missing.PAYER_ADDRESS: _("your postal address"),
}
_APPROVED = _("If one was given, it may still wait for a second person's approval.")
_CURES = {
    Missing.ACCOUNT: _(
        "No bank account is registered for it. The firm or the operator can give it."
    ),
    Missing.NAME: _(
        "Its bank checks the name, and only a tax number is known. Send an invoice that names "
        "it, or ask the operator to register its name."
    ),
    Missing.BIC: Joined([_("The payee gives a BIC with its account."), _APPROVED]),
    Missing.ADDRESS: _("The payee or the operator can give its address."),
    Missing.PAYER_NAME: _("Ask the operator to register your name."),
    Missing.PAYER_BIC: Joined([_("Give your BIC with your account."), _APPROVED]),
    Missing.PAYER_ADDRESS: _("Give at least your own town and country."),
    Missing.QR_REFERENCE: _(
        "Its account is a QR-IBAN, which needs the invoice's QR reference of 27 digits. Send the "
        "invoice again with that as its payment reference."
    ),
    Missing.ORDINARY_IBAN: _(
        "Its account is a QR-IBAN, which takes only francs or euros, from a Swiss bank, for its "
        "own QR-bill. Ask it to give its ordinary IBAN."
    ),
    Missing.SPLIT_PAYMENT: _(
        "The invoice needs Poland's split payment, which goes only in złoty, between Polish "
        "accounts, to its own creditor, under a number of up to 35 characters. Pay it at your "
        "bank, and report the payment."
    ),
    Missing.PAYEE_CHECK: _("Its bank didn't confirm its name. Resolve that break first.").plainly(
        "Its bank didn't confirm its name. Answer that in the Inbox first."
    ),
    Missing.OWN_FILE: _("SEPA transfers and others can't share a file. Make another file for it."),
}


def cure(lacks: Sequence[Missing]) -> str:
    needs = [_NEEDED_ABROAD[what] for what in lacks if what in _NEEDED_ABROAD]
    listed = Joined([Joined(needs[:-1], ", "), *needs[-1:]], AND)
    first = [_("Outside the EEA, banks need {listed}.", listed=listed)] if needs else []
    return Joined([*first, *(_CURES[what] for what in lacks)])


def account(
    entry: ev.FirmRegistered, name: str | None, spelled: Callable[[str], str]
) -> ev.BankAccount:
    """Its name is empty if it has none that a bank can read."""
    assert entry.iban
    place = entry.postal_address

    def part(field: str) -> str | None:
        return spelled(getattr(place, field) or "")[: LONGEST[field]].rstrip() or None

    return ev.BankAccount(
        name=spelled(name or "")[: schemes.MAX_NAME].rstrip(),
        iban=entry.iban,
        bic=entry.bic,
        address=place
        and ev.PostalAddress(
            town=part("town") or "",
            country=place.country,
            street=part("street"),
            building=part("building"),
            postcode=part("postcode"),
        ),
    )


def missing(payer: ev.BankAccount, payee: ev.BankAccount) -> Iterator[Missing]:
    abroad = schemes.leaves_the_eea(payer.iban, payee.iban)
    # A payer's own bank knows itself in the EEA, and in Switzerland by the number in the IBAN.
    own_bank = payer.bic or payer.iban[:2] in schemes.EEA or schemes.is_swiss(payer.iban)
    for what, given in (
        (Missing.NAME, payee.name),
        (Missing.BIC, payee.bic or not abroad),
        (Missing.ADDRESS, payee.address or not abroad),
        (Missing.PAYER_NAME, payer.name or not abroad),
        (Missing.PAYER_BIC, own_bank or not abroad),
        (Missing.PAYER_ADDRESS, payer.address or not abroad),
    ):
        if not given:
            yield what
