"""E-mail addresses, checked and written one way."""

from email_validator import EmailNotValidError, validate_email

from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, quoted


def address(text: str) -> str:
    """One bare address in lower-case ASCII, so that it can stand in a header as it is."""
    text = text.strip().removeprefix("mailto:")
    try:
        if "=?" in text:  # a mail program would decode it
            raise EmailNotValidError(_("It has =? in it."))
        found = validate_email(
            text[:1000],
            allow_smtputf8=False,
            allow_display_name=True,
            check_deliverability=False,
            test_environment=True,
        )
    except EmailNotValidError as error:
        raise RefusalError(
            _("{text} is not one e-mail address. {error}", text=quoted(text), error=str(error))
        ) from None
    return (found.ascii_email or found.normalized).lower()
