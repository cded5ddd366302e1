"""Bring a store up to this release's schema. Safe when several processes start at once."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from models_store.database import Store
from models_store.errors import ConflictError
from models_store.keys import DEFAULT_WORKSPACE, ensure_workspace

_ADVISORY_LOCK = int.from_bytes(b"owlrx")


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    folder = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(store: Store) -> None:
    with store.writing() as session:
        if not store.embedded:
            session.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        config = alembic_config(session.connection())
        _refuse_newer(session.connection(), config)
        command.upgrade(config, "head")
        ensure_workspace(session, DEFAULT_WORKSPACE)


def _refuse_newer(connection: Connection, config: Config) -> None:
    current = MigrationContext.configure(connection).get_current_revision()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if current is not None and current not in known:
        raise ConflictError(
            "store_too_new",
            f"A later release of owlrx wrote this store (schema {current}). Upgrade owlrx, or "
            "restore a backup from before that release.",
        )
