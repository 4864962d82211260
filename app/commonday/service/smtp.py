"""The operator's mail server."""

import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import unquote, urlsplit

_TIMEOUT = 20
_FORM = "give it as smtp://USER:PASSWORD@HOST:587 or smtps://HOST, with ?tls=off at most"


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    tls_at_once: bool
    tls_needed: bool
    """Mail holds sign-in links, so only loopback does without, unless the operator says so."""
    user: str
    password: str = field(repr=False)

    @classmethod
    def at(cls, url: str) -> "MailServer":
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:  # its words could quote the password
            raise ValueError(_FORM) from None
        known = parts.scheme in ("smtp", "smtps") and parts.query in ("", "tls=off")
        if not (known and parts.hostname) or parts.path.strip("/") or parts.fragment:
            raise ValueError(_FORM)
        at_once = parts.scheme == "smtps"
        return cls(
            parts.hostname,
            port or (465 if at_once else 587),
            at_once,
            not (parts.query or _is_local(parts.hostname)),
            unquote(parts.username or ""),
            unquote(parts.password or ""),
        )

    @contextmanager
    def connection(self, own_name: str) -> Iterator[smtplib.SMTP]:
        tls, where = ssl.create_default_context(), (self.host, self.port, own_name)
        with closing(
            smtplib.SMTP_SSL(*where, timeout=_TIMEOUT, context=tls)
            if self.tls_at_once
            else smtplib.SMTP(*where, timeout=_TIMEOUT)
        ) as server:
            if self.tls_needed and not self.tls_at_once:
                server.starttls(context=tls)
            if self.user:
                server.login(self.user, self.password)
            yield server


def is_final(error: OSError) -> bool:
    """Whether the server refused this mail for good. A wrong password or sender may be mended."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code in (550, 551, 553) for code, _ in error.recipients.values())
    return isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500


def explained(error: OSError) -> str:
    """For the operator."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if not isinstance(error, smtplib.SMTPResponseException):
        return str(error) or type(error).__name__
    said = error.smtp_error
    text = said.decode(errors="replace") if isinstance(said, bytes) else said
    return f"{error.smtp_code} {text[:200]}".replace("\0", "")
