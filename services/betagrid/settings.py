"""Where state lives, and the operator's settings. All come from the environment."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from betagrid.errors import InputError


@cache
def version() -> str:
    from importlib import metadata

    return metadata.version("betagrid")


def _number(name: str, default: float) -> float:
    text = os.environ.get(name, "")
    try:
        if 0 < (value := float(text or default)) < 1e15:
            return value
    except ValueError:
        pass
    raise InputError(
        name, f"'{text}' is not a positive number. Correct it, or unset it for the default of {default:g}."
    )


@dataclass(frozen=True)
class Settings:
    home: Path
    results: Path
    database_url: str
    broker_url: str | None
    """None stands for the embedded broker."""
    lease_seconds: float
    shard_seconds: float
    """A shard counts as hung after this long."""
    free_bytes: float
    user_hours: float
    user_bytes: float
    session_seconds: float
    process_bytes: float
    """A worker's process that has grown past this is replaced after its shard."""
    webhook_url: str
    webhook_seconds: float
    requests_per_minute: float

    @classmethod
    def load(cls, home: str | os.PathLike[str] | None = None) -> "Settings":
        from platformdirs import user_data_dir

        folder = Path(home or os.environ.get("BETAGRID_HOME") or user_data_dir("betagrid")).expanduser().resolve()
        return cls(
            home=folder,
            results=Path(os.environ.get("BETAGRID_RESULTS") or folder / "studies").expanduser().resolve(),
            database_url=os.environ.get("BETAGRID_DATABASE_URL", ""),
            broker_url=os.environ.get("BETAGRID_BROKER_URL") or None,
            lease_seconds=_number("BETAGRID_LEASE_SECONDS", 20),
            shard_seconds=_number("BETAGRID_SHARD_SECONDS", 600),
            free_bytes=_number("BETAGRID_FREE_MB", 100) * 1e6,
            user_hours=_number("BETAGRID_USER_HOURS", 2000),
            user_bytes=_number("BETAGRID_USER_GB", 200) * 1e9,
            session_seconds=_number("BETAGRID_SESSION_HOURS", 12) * 3600,
            process_bytes=_number("BETAGRID_PROCESS_MB", 2000) * 1e6,
            webhook_url=os.environ.get("BETAGRID_WEBHOOK_URL", ""),
            webhook_seconds=_number("BETAGRID_WEBHOOK_MINUTES", 10) * 60,
            requests_per_minute=_number("BETAGRID_REQUESTS_PER_MINUTE", 6000),
        )

    @property
    def service_lock(self) -> Path:
        """Locked by the service that runs the embedded broker for this home."""
        return self.home / "service.lock"


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        mend = "Point BETAGRID_HOME, and BETAGRID_RESULTS if it is set, at a folder that you may write to."
        raise InputError(str(folder), f"this folder cannot be made ({error.strerror}). {mend}") from None
