"""Open an installation: its database, its schema and its signing key."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from commonday.formats import emails
from commonday.kernel.refusals import RefusalError
from commonday.service.access import signing_keys
from commonday.service.identity_provider import IdentityProvider, is_safe
from commonday.service.smtp import MailServer, OAuthClient
from commonday.service.work import KEPT_INVOICES, WAIT_SECONDS, Service
from commonday.store.postgres.db import (
    DATABASE_ERRORS,
    Database,
    StartupError,
    UnavailableError,
    first_line,
)
from commonday.store.postgres.embedded import EmbeddedPostgres, FolderInUseError
from commonday.store.postgres.stalls import STALL_SECONDS
from commonday.store.schema import check_server, migrate


class Environment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COMMONDAY_", env_ignore_empty=True)

    database_url: SecretStr | None = Field(None, validation_alias="DATABASE_URL")
    admin_key: SecretStr | None = None
    signing_key_file: Path | None = None
    wait_seconds: float = Field(WAIT_SECONDS, gt=0, le=3600)
    stall_seconds: float = Field(STALL_SECONDS, ge=1, le=86_400)
    private_addresses: Literal["refuse", "allow"] = "refuse"
    kept_invoices: int = Field(KEPT_INVOICES, ge=0)
    root_path: str = ""
    public_url: str = ""
    smtp_url: SecretStr | None = Field(None, validation_alias="SMTP_URL")
    smtp_token_url: str = ""
    smtp_client_id: str = ""
    smtp_scope: str = "https://outlook.office365.com/.default"
    mail_from: str = ""
    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: SecretStr | None = None
    oidc_trust_email: bool = False

    @field_validator("oidc_issuer", "smtp_token_url")
    @classmethod
    def _is_an_issuer(cls, given: str) -> str:
        if given and not is_safe(given):
            raise ValueError("give an https address. Plain http is only for this machine")
        return given

    def provider(self) -> IdentityProvider | None:
        issuer, client, secret = self.oidc_issuer, self.oidc_client_id, self.oidc_client_secret
        if not (issuer or client or secret):
            return None
        if not (issuer and client):
            raise StartupError("Set both COMMONDAY_OIDC_ISSUER and COMMONDAY_OIDC_CLIENT_ID.")
        revealed = secret.get_secret_value() if secret else None
        return IdentityProvider(issuer, client, revealed, self.oidc_trust_email)

    def mail_server(self) -> MailServer | None:
        if bool(self.smtp_token_url) != bool(self.smtp_client_id):
            raise StartupError("Set both COMMONDAY_SMTP_TOKEN_URL and COMMONDAY_SMTP_CLIENT_ID.")
        if not self.smtp_url:
            return None
        oauth = OAuthClient(self.smtp_token_url, self.smtp_client_id, self.smtp_scope)
        server = MailServer.at(self.smtp_url.get_secret_value())
        return replace(server, oauth=oauth) if oauth.token_url else server

    @field_validator("public_url")
    @classmethod
    def _is_a_site(cls, given: str) -> str:
        if given and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~-]*)*", given, re.A):
            raise ValueError("give an address like https://clearing.example.com")
        return given.rstrip("/")

    @field_validator("smtp_url")
    @classmethod
    def _is_a_server(cls, given: SecretStr | None) -> SecretStr | None:
        if given:
            MailServer.at(given.get_secret_value())
        return given

    @field_validator("mail_from")
    @classmethod
    def _is_an_address(cls, given: str) -> str:
        try:
            return given and emails.address(given)
        except RefusalError:
            raise ValueError("give one address, like clearing@example.com") from None

    def site(self, otherwise: str = Service.public_url) -> str:
        """Where people reach the service. Its path may be given in either setting, or both."""
        return (self.public_url or otherwise).removesuffix(self.root_path) + self.root_path

    def sender(self) -> str:
        host = urlsplit(self.public_url).hostname or ""
        return self.mail_from or f"commonday@{host if host[-1:].isalpha() else 'localhost'}"

    @field_validator("root_path")
    @classmethod
    def _is_a_path(cls, given: str) -> str:
        path = f"/{given.strip('/')}".rstrip("/")
        # A request may come with or without it, so it can't begin as one of our own routes does.
        if not re.fullmatch(
            r"(?!/(v1|console|docs|health|metrics)(/|$))(/\w[\w.~-]*)*", path, re.A
        ):
            raise ValueError("give a path like /clearing, which is none of Commonday's own")
        return path


def environment() -> Environment:
    try:
        return Environment()
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ")
        name = str(fault["loc"][0])
        name = name if name.isupper() else f"COMMONDAY_{name.upper()}"
        raise StartupError(f"{name} is wrong: {cause}.") from None


@contextmanager
def open_service(data: Path, *, own: bool | None, check_key: bool = True) -> Iterator[Service]:
    """Migrate and yield the service.

    `own` is whether this process runs the embedded Postgres; None means only if no other does.
    """
    with reach(data, own=own) as service:
        with _explained():
            migrate(service.database)
            with service.work() as work:
                signing_keys.ensure_first(work)
                if check_key:
                    work.signer()
        yield service


@contextmanager
def reach(data: Path, *, own: bool | None) -> Iterator[Service]:
    """The same, with the database left as it is found."""
    given = environment()
    with ExitStack() as stack:
        with _explained():
            secret = given.database_url
            url = secret.get_secret_value() if secret else _embedded(data, own, stack)
            database = stack.enter_context(closing(Database(url, given.stall_seconds)))
            check_server(database)
        yield Service(
            database,
            given.signing_key_file or data / "signing.key",
            wait_seconds=given.wait_seconds,
            private_addresses=given.private_addresses == "allow",
            kept_invoices=given.kept_invoices,
            root_path=given.root_path,
            public_url=given.site(),
            mail_server=given.mail_server(),
            oidc=given.provider(),
            mail_from=given.sender(),
            data=data,
        )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (UnavailableError, *DATABASE_ERRORS) as error:
        cause = first_line(error)
        raise StartupError(
            f"Postgres can't be used ({cause}). Check DATABASE_URL, or that `commonday serve` "
            "runs on this data folder."
        ) from None
    except OSError as error:
        raise StartupError(f"{error.filename}: {error.strerror}. Check --data.") from None


def _embedded(data: Path, own: bool | None, stack: ExitStack) -> str:
    postgres = EmbeddedPostgres(data)
    if own is False and not postgres.home.exists():
        raise StartupError(f"There is no database in {data}. Set DATABASE_URL or --data.")
    if own is not False:
        try:
            postgres.start()
            stack.callback(postgres.stop)
        except FolderInUseError:
            if own:
                raise
    return postgres.url
