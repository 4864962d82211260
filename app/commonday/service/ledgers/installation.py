"""Open an installation: its database, its schema and its signing key."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from commonday.service.access import signing_keys
from commonday.service.work import Service
from commonday.store.db import DATABASE_ERRORS, Database, StartupError, UnavailableError
from commonday.store.embedded import EmbeddedPostgres, FolderInUseError
from commonday.store.schema import migrate


class Environment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COMMONDAY_", env_ignore_empty=True)

    database_url: SecretStr | None = Field(None, validation_alias="DATABASE_URL")
    admin_key: SecretStr | None = None
    signing_key_file: Path | None = None


@contextmanager
def open_service(data: Path, *, own: bool | None, check_key: bool = True) -> Iterator[Service]:
    """Migrate and yield the service.

    `own` is whether this process runs the embedded Postgres; None means only if no other does.
    """
    environment = Environment()
    with ExitStack() as stack:
        try:
            secret = environment.database_url
            database = Database(
                secret.get_secret_value() if secret else _embedded(data, own, stack)
            )
            stack.callback(database.close)
            migrate(database)
            service = Service(database, environment.signing_key_file or data / "signing.key")
            with service.work() as work:
                signing_keys.ensure_first(work)
                if check_key:
                    work.signer()
        except (UnavailableError, *DATABASE_ERRORS) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise StartupError(
                f"Postgres can't be used ({cause}). Check DATABASE_URL, or that `commonday serve` "
                "runs on this data folder."
            ) from None
        except OSError as error:
            raise StartupError(f"{error.filename}: {error.strerror}. Check --data.") from None
        yield service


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
