"""Which rules an account's country puts a transfer under."""

_EU = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
EEA = frozenset([*_EU.split(), "IS", "LI", "NO"])
# Territories such as Jersey and Réunion have their mainland's IBANs.
SEPA = EEA | {"AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"}
# The limits of the European Payments Council's guidelines for a SEPA credit transfer.
MAX_NAME, MAX_TEXT, MAX_SEPA_CENTS = 70, 140, 999_999_999_99


def is_swiss(iban: str) -> bool:
    """Liechtenstein's banks use the Swiss standards."""
    return iban[:2] in ("CH", "LI")


def is_qr_iban(iban: str) -> bool:
    """It only receives, and only what has a QR reference."""
    return is_swiss(iban) and iban[4:6] in ("30", "31")


def is_sepa(currency: str, payer: str, payee: str) -> bool:
    """Between two IBANs."""
    return currency == "EUR" and {payer[:2], payee[:2]} <= SEPA and not is_qr_iban(payee)


def leaves_the_eea(payer: str, payee: str) -> bool:
    """Whether it crosses a border, with one end or both outside the EEA."""
    domestic = payer[:2] == payee[:2] or (is_swiss(payer) and is_swiss(payee))
    return not (domestic or {payer[:2], payee[:2]} <= EEA)
