"""The operator's mail server."""

import base64
import re
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import unquote, urlsplit

import httpx
import msgspec

_TIMEOUT = 20
_FORM = "give it as smtp://USER:PASSWORD@HOST:587 or smtps://HOST, with ?tls=off at most"
_NO_SUCH_RECIPIENT = re.compile(r"\d+ 5\.1\.([1-36]|10)\b")
_MAY_BE_MENDED = re.compile(
    r"^53[058]|^\d+ 5\.(4\.5|2\.[02]|2\.252|1\.[78]|7\.(0|8|30|57|60))\b|"
    r"quota|limit exceeded|relay|authent|client host|helo|blocked|blacklist"
)
"""A quota that passes, or a fault of the operator's."""


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class _Token(msgspec.Struct):
    access_token: str


@dataclass(frozen=True)
class OAuthClient:
    """For a server that takes no password, as Microsoft 365."""

    token_url: str
    id: str
    scope: str

    def token(self, secret: str) -> str:
        form = {"grant_type": "client_credentials", "scope": self.scope}
        form |= {"client_id": self.id, "client_secret": secret}
        try:
            answer = httpx.post(self.token_url, data=form, timeout=_TIMEOUT)
            if not answer.is_success:
                raise OSError(f"The token was refused with {answer.status_code}. Check the secret.")
            return msgspec.json.decode(answer.content, type=_Token).access_token
        except (httpx.HTTPError, msgspec.DecodeError) as error:
            raise OSError(f"No token could be had: {type(error).__name__}.") from error


def _authenticate(server: smtplib.SMTP, mechanism: str, *answers: str) -> None:
    """smtplib's own takes only ASCII, where the mechanisms take UTF-8."""
    code, said = server.docmd("AUTH", mechanism)
    for answer in (*answers, ""):  # a refused token is explained, and that must be answered
        if code == 334:
            code, said = server.docmd(base64.b64encode(answer.encode()).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, said)


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    tls_at_once: bool
    tls_needed: bool
    """Mail holds sign-in links, so only loopback does without, unless the operator says so."""
    user: str
    password: str = field(repr=False)
    oauth: OAuthClient | None = None
    """If there is one, the password is its secret."""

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
                self._log_in(server)
            yield server

    def _log_in(self, server: smtplib.SMTP) -> None:
        user, password = self.user, self.password
        server.ehlo_or_helo_if_needed()
        if self.oauth:
            token = self.oauth.token(password)
            _authenticate(server, "XOAUTH2", f"user={user}\1auth=Bearer {token}\1\1")
        elif (user + password).isascii():
            server.login(user, password)
        elif "PLAIN" in server.esmtp_features.get("auth", "").upper().split():
            _authenticate(server, "PLAIN", f"\0{user}\0{password}")
        else:
            _authenticate(server, "LOGIN", user, password)


def is_final(error: OSError) -> bool:
    """Whether the server refused this mail for good. The enhanced codes are RFC 3463's."""
    if not isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError):
        return False
    said = explained(error).lower()
    if not said.startswith("5") or "sender" in said:
        return False
    return bool(_NO_SUCH_RECIPIENT.match(said) or not _MAY_BE_MENDED.search(said))


def explained(error: OSError) -> str:
    """For the operator."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if not isinstance(error, smtplib.SMTPResponseException):
        return str(error) or type(error).__name__
    said = error.smtp_error
    text = said.decode(errors="replace") if isinstance(said, bytes) else said
    return f"{error.smtp_code} {text[:200]}".replace("\0", "")
