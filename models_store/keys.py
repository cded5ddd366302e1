"""Workspaces and their keys. Only a key's hash is stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, get_args

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from models_store import audit, revision
from models_store.database import utc_now
from models_store.errors import ConflictError, ForbiddenError
from models_store.ids import is_id, new_id
from models_store.lookup import Listing, Window, list_owned, lock_workspace, not_found, page
from models_store.tables import Key, Workspace

Role = Literal["client", "analyst", "admin"]
ROLES: tuple[str, ...] = get_args(Role)  # each may do all that those before it may
DEFAULT_WORKSPACE = "default"


@dataclass(frozen=True)
class Caller(audit.Actor):
    """`first` marks the installation's first key, which manages every workspace's keys."""

    role: str
    first: bool = False
    expires_at: datetime | None = None

    def require(self, role: str) -> None:
        if ROLES.index(self.role) < ROLES.index(role):
            detail = f"This needs a key with the role {role}; this key's role is {self.role}."
            raise ForbiddenError("forbidden", detail)


def new_secret() -> str:
    return f"owlrx_{secrets.token_urlsafe(32)}"


def digest_of(secret: str) -> str:
    # Made keys hold 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def find_caller(session: Session, digest: str) -> Caller | None:
    key = session.scalar(select(Key).where(Key.digest == digest, Key.revoked_at.is_(None)))
    return Caller(key.workspace, key.id, key.role, key.first, key.expires_at) if key else None


def create_key(
    session: Session,
    caller: Caller,
    workspace: str,
    role: Role,
    name: str | None,
    expires_at: datetime | None,
) -> tuple[Key, str]:
    if workspace != caller.workspace and not caller.first:
        detail = "Only the installation's first key may make keys for another workspace."
        raise ForbiddenError("forbidden", detail, "workspace")
    lock_workspace(session, caller.workspace)
    secret = new_secret()
    key = _add_key(session, workspace, secret, role=role, name=name, expires_at=expires_at)
    _record(session, caller, "key.created", key)
    return key, secret


def list_keys(session: Session, caller: Caller, window: Window) -> Listing[Key]:
    if caller.first:
        return page(session, select(Key), Key.id, window)
    return list_owned(session, Key, caller.workspace, window)


def find_key(session: Session, caller: Caller, key_id: str) -> Key:
    key = session.get(Key, key_id) if is_id(key_id) else None
    if key is None or not (caller.first or key.workspace == caller.workspace):
        raise not_found("key")
    return key


def revoke_key(session: Session, caller: Caller, key_id: str) -> Key:
    key = find_key(session, caller, key_id)
    if key.first:
        detail = "A first key is replaced, not revoked: restart with a new OWLRX_ADMIN_KEY."
        raise ConflictError("first_key", detail)
    if key.revoked_at is None:
        key.revoked_at = utc_now()
        _record(session, caller, "key.revoked", key)
        revision.advance(session)
    return key


def has_first_key(session: Session) -> bool:
    return session.scalar(select(Key.id).where(Key.first).limit(1)) is not None


def install_first_key(session: Session, secret: str, *, revoke_others: bool) -> None:
    lock_workspace(session, DEFAULT_WORKSPACE)
    digest = digest_of(secret)
    key = session.scalar(select(Key).where(Key.digest == digest))
    if key is None:
        key = _add_key(session, DEFAULT_WORKSPACE, secret, role="admin", name="first key")
        _record(session, audit.Actor(key.workspace, key.id), "key.created", key)
    key.role, key.first, key.revoked_at, key.expires_at = "admin", True, None, None
    if revoke_others:
        others = update(Key).where(Key.first, Key.digest != digest, Key.revoked_at.is_(None))
        session.execute(others.values(revoked_at=utc_now()))
    revision.advance(session)


def ensure_workspace(session: Session, name: str) -> None:
    if session.get(Workspace, name) is None:
        session.add(Workspace(name=name, id_key=secrets.token_bytes(32)))
        session.flush()


def workspace_names(session: Session) -> list[str]:
    return list(session.scalars(select(Workspace.name)))


def _add_key(session: Session, workspace: str, secret: str, **fields: object) -> Key:
    ensure_workspace(session, workspace)
    key = Key(id=new_id("key"), workspace=workspace, digest=digest_of(secret), **fields)
    session.add(key)
    session.flush()
    return key


def _record(session: Session, actor: audit.Actor, action: str, key: Key) -> None:
    """Both the actor's workspace and the key's see the event."""
    for workspace in {actor.workspace, key.workspace}:
        witness = audit.Actor(workspace, actor.key_id)
        audit.record(session, witness, action, key.id, workspace=key.workspace, role=key.role)
