"""Backs up a service while it runs, and restores it.

backup.json      its format's version, and how many files and bytes it holds
ledger.sqlite    the ledger, whichever database it came from
studies/         the results folder
secrets.toml     if there is one
"""

import json
import os
import secrets
import shutil
import tempfile
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from betagrid.client.temporary import is_starting
from betagrid.errors import BetagridError, InputError, MissingResultError
from betagrid.ledger import copying, results_folder, roster
from betagrid.ledger.database import Ledger
from betagrid.results.folder import StudyFolder, discard, flush
from betagrid.results.stored_files import file_sizes, stored_result
from betagrid.settings import Settings, version

FORMAT_VERSION = 1
_MANIFEST, _LEDGER, _STUDIES, _SECRETS = "backup.json", "ledger.sqlite", "studies", "secrets.toml"
_MOST_PASSES = 5


class Copied(NamedTuple):
    studies: int
    bytes: int
    without_result: tuple[str, ...] = ()
    """Studies whose result was already missing."""


def back_up(settings: Settings, target: Path) -> Copied:
    """An earlier backup there is replaced only once this one is whole."""
    target = target.expanduser().resolve()
    if not settings.database_url and not (settings.home / _LEDGER).exists():
        raise InputError("BETAGRID_HOME", f"there is no ledger in {settings.home}. Set this as the service has it.")
    ledger = Ledger(settings)
    _check_target(ledger, target)
    unfinished, earlier = (target.with_name(f"{target.name}.{secrets.token_hex(4)}.{end}") for end in ("part", "old"))
    try:
        with closing(_ledger_in(unfinished, settings)) as copy:
            copying.copy_accounts(ledger, copy)
            ids = copying.study_ids(ledger)
            missing = [each for each in ids if not _back_up_study(ledger, copy, each, target / _STUDIES / each)]
            count = len(copying.study_ids(copy))
        with suppress(FileNotFoundError):
            shutil.copy2(settings.home / _SECRETS, unfinished)
        sizes = _sizes(unfinished)
        manifest = {"format_version": FORMAT_VERSION, "betagrid": version(), "created": time.time(), **sizes}
        (unfinished / _MANIFEST).write_text(json.dumps(manifest, indent=2))
        os.sync()
        if target.exists():
            target.rename(earlier)
        unfinished.rename(target)
        flush(target.parent)
        discard(earlier)
    except OSError as error:
        raise InputError(str(target), f"the backup failed ({error}). Make room, or choose another place.") from None
    finally:
        discard(unfinished)
    return Copied(count, sizes["bytes"], tuple(missing))


def restore(settings: Settings, backup: Path) -> Copied:
    """Files first and the ledger last, in one transaction, so one that is cut short can be run again."""
    backup = backup.expanduser().resolve()
    size = _checked_size(backup)
    ledger = Ledger(settings)
    if is_starting(ledger) or roster.alive(ledger):
        raise BetagridError("The service is running. Stop it on every host, then restore.")
    copying.check_empty(ledger)
    results_folder.claim(ledger)
    try:
        with tempfile.TemporaryDirectory(dir=settings.home) as scratch:
            shutil.copyfile(backup / _LEDGER, Path(scratch, _LEDGER))  # opening it may migrate it
            with closing(_ledger_in(Path(scratch), settings)) as stored:
                ids = copying.study_ids(stored)
                for study in ids:
                    _mirror(backup / _STUDIES / study, settings.results / study)
                if (backup / _SECRETS).exists() and not (settings.home / _SECRETS).exists():
                    shutil.copy2(backup / _SECRETS, settings.home)
                os.sync()
                copying.copy_all(stored, ledger)
    except OSError as error:
        raise InputError(str(backup), f"the restore failed ({error}). Mend that, and run it again.") from None
    return Copied(len(ids), size)


def _ledger_in(folder: Path, settings: Settings) -> Ledger:
    return Ledger(replace(settings, home=folder, results=folder / _STUDIES, database_url=""))


def _check_target(ledger: Ledger, target: Path) -> None:
    settings = ledger.settings
    if (mark := results_folder.mark(ledger)) and not (settings.results / mark).exists():
        raise InputError("BETAGRID_RESULTS", f"{settings.results} is not the service's results folder. Correct it.")
    if target.is_relative_to(settings.results) or any(
        own.is_relative_to(target) for own in (settings.home, settings.results)
    ):
        raise InputError(
            str(target), "a backup cannot hold the service, nor lie among its results. Choose another place."
        )
    if not target.parent.is_dir():
        raise InputError(str(target), f"there is no folder {target.parent}. Make it, or mount it.")
    names = set(os.listdir(target)) if target.is_dir() else None if target.exists() else set()
    if names is None or (names and not {_MANIFEST} <= names <= {_MANIFEST, _LEDGER, _STUDIES, _SECRETS}):
        raise InputError(
            str(target), "this holds something other than a backup. Name a new folder, or an earlier backup."
        )


def _back_up_study(ledger: Ledger, copy: Ledger, study: str, earlier: Path) -> bool:
    """Its rows first, then its files. Returns False if it lacks the result that the ledger has for it.

    A file that the rows name stays until the study gets a new result, so only then must the copy be made again.
    """
    source, folder = (StudyFolder(each.settings.results / study) for each in (ledger, copy))
    for _ in range(_MOST_PASSES):
        stage = copying.copy_study(ledger, copy, study)
        _mirror(source.path, folder.path, earlier)
        if stage is None:
            discard(folder.path)  # it was deleted
            return True
        if copying.stage_of(ledger, study) == stage:
            break
    try:
        if stage and stage.result is not None:
            stored_result(folder.result(stage.result), stage.result, read_at_once=0)
    except MissingResultError:
        return False
    return True


def _mirror(source: Path, target: Path, earlier: Path | None = None) -> None:
    """A file that an `earlier` copy has unchanged is linked from there, which takes neither time nor room."""
    discard(target)
    for folder, _, names in os.walk(source, onerror=_unless_gone):
        inner = Path(folder).relative_to(source)
        (target / inner).mkdir(parents=True, exist_ok=True)
        for name in (inner / each for each in names):
            with suppress(FileNotFoundError):  # the service has just replaced it
                if not (earlier and _linked(source / name, earlier / name, target / name)):
                    shutil.copy2(source / name, target / name)


def _unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _linked(source: Path, earlier: Path, target: Path) -> bool:
    with suppress(OSError):
        now, then = source.stat(), earlier.stat()
        if (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns):
            os.link(earlier, target)
            return True
    return False


def _sizes(backup: Path) -> dict[str, int]:
    sizes = [*file_sizes(backup / _STUDIES).values(), (backup / _LEDGER).stat().st_size]
    return {"files": len(sizes), "bytes": sum(sizes)}


def _checked_size(backup: Path) -> int:
    try:
        manifest, sizes = json.loads((backup / _MANIFEST).read_bytes()), _sizes(backup)
        is_later, is_whole = (
            manifest["format_version"] > FORMAT_VERSION,
            all(sizes[key] >= manifest[key] for key in sizes),
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            str(backup), "this is not a whole backup. Name a folder that 'betagrid backup' made."
        ) from None
    if is_later:
        raise InputError(str(backup), "this was made by a later Betagrid. Upgrade to restore it.")
    if not is_whole:
        raise InputError(str(backup), "some of its files are missing or cut short. Copy it again, or use another.")
    return sizes["bytes"]
