"""`owlrx keys`."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from app.cli import text
from app.cli.session import add_command

if TYPE_CHECKING:
    from owlrx.client import Client


def add_commands(subparsers: Any) -> None:
    parser = add_command(subparsers, "keys", _keys, "List, create or revoke keys.")
    add = parser.add_argument
    add("action", nargs="?", choices=("list", "create", "revoke"), default="list")
    add("id", nargs="?", metavar="KEY_ID", help="the key to revoke")
    add = parser.add_argument_group("create").add_argument
    add("--role", choices=("client", "analyst", "admin"))
    add("--workspace", help="default: your own")
    add("--name", help="who or what holds the key")
    add("--expires-at", metavar="TIME", help="such as 2030-01-01T00:00Z; default: never")


def _keys(client: "Client", options: Namespace) -> tuple[object, str]:
    return {"list": _list, "create": _create, "revoke": _revoke}[options.action](client, options)


def _list(client: "Client", _: Namespace) -> tuple[object, str]:
    keys = list(client.items("/v1/keys"))
    fields = ("id", "name", "workspace", "role", "expires_at", "revoked_at")
    head = ("Key ID", "Name", "Workspace", "Role", "Expires", "Revoked")
    return keys, text.table(head, ([key[field] for field in fields] for key in keys))


def _create(client: "Client", options: Namespace) -> tuple[object, str]:
    if options.role is None:
        options.refuse("`keys create` needs --role")
    request = {name: getattr(options, name) for name in ("role", "workspace", "name", "expires_at")}
    key = client.send("POST", "/v1/keys", json=request).json()
    return key, f"Made {key['id']}. Copy the key now, as it is shown only once:\n{key['key']}"


def _revoke(client: "Client", options: Namespace) -> tuple[object, str]:
    from owlrx.client.client import route

    if options.id is None:
        options.refuse("`keys revoke` needs a KEY_ID")
    client.send("DELETE", route("keys", options.id), safe=True)
    return client.get(route("keys", options.id)), f"Revoked {options.id}."
