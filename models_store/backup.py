"""Copies of the embedded store. PostgreSQL has its own tools."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from models_store.errors import ConflictError
from models_store.settings import Settings
from owlrx.errors import InputError


def back_up(settings: Settings, target: Path) -> None:
    """A consistent copy, also while the service runs."""
    _require_embedded(settings)
    if not settings.store_file.exists():
        detail = f"There is no store in {settings.data_dir}. Name its folder with --data-dir."
        raise InputError("no_store", detail)
    if target.exists():
        raise ConflictError("backup_exists", f"{target} exists. Name a new file.")
    _copy(settings.store_file, target)


def restore(settings: Settings, source: Path, force: bool) -> None:
    """The caller makes sure that no service is using the data folder."""
    _require_embedded(settings)
    _check_backup(source)
    if settings.store_file.exists() and not force:
        detail = f"{settings.data_dir} already holds a store. Add --force to replace it."
        raise ConflictError("store_exists", detail)
    staged = settings.store_file.with_suffix(".restored")
    _copy(source, staged)
    for suffix in ("-wal", "-shm"):  # the old store's log must not be replayed onto the new
        Path(f"{settings.store_file}{suffix}").unlink(missing_ok=True)
    staged.replace(settings.store_file)


def _copy(source: Path, target: Path) -> None:
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        partial.touch(mode=0o600)
        with closing(_open(source)) as origin, closing(sqlite3.connect(partial)) as copy:
            origin.backup(copy)
            copy.execute("PRAGMA journal_mode=DELETE")  # one file, which needs no other
        partial.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise InputError("copy_failed", f"Could not write {target}: {error}.") from error
    finally:
        partial.unlink(missing_ok=True)


def _check_backup(path: Path) -> None:
    try:
        with closing(_open(path)) as connection:
            connection.execute("SELECT 1 FROM alembic_version, workspaces, models")
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError("bad_backup", f"{path} is not a whole owlrx backup: {verdict}.")


def _open(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)


def _require_embedded(settings: Settings) -> None:
    if settings.database_url is not None:
        detail = "OWLRX_DATABASE_URL is set: use pg_dump and pg_restore for PostgreSQL."
        raise InputError("not_embedded", detail)
