// Making and revoking keys.

import { post, remove } from "../api.js";
import { moment } from "../format.js";
import { me } from "../session.js";
import { action, dangerousAction } from "../ui/actions.js";
import { fill, h } from "../ui/dom.js";
import { bound, radioField, selectField, textField } from "../ui/fields.js";
import { form, submitButton } from "../ui/form.js";
import { badge, card, notice, pageHeader, unseen } from "../ui/layout.js";
import { pagedTable } from "../ui/table.js";

const DAY_MS = 86_400_000;
const LIFETIMES = [[1, "In a day"], [30, "In 30 days"], [90, "In 90 days"], [365, "In a year"]];
const ROLES = [
  ["client", "Client", "Reads reports and asks for recommendations."],
  ["analyst", "Analyst", "Also uploads data, trains and scores."],
  ["admin", "Admin", "Also promotes models and manages keys."],
];

export async function keysPage() {
  const [list, secret] = [h("div.region"), h("div.region")];
  const refresh = async () => fill(list, await pagedTable("Keys", "keys", keyColumns(refresh)));

  async function made(key) {
    fill(secret, secretNotice(key)).querySelector("button").focus();
    await refresh();
  }

  await refresh();
  return [
    pageHeader({ title: "Keys", about: "Give each person or app a key of its own." }),
    card("New key", keyForm(made), secret),
    card("All keys", list),
  ];
}

function keyForm(made) {
  const entered = {};
  const spec = (path, label, more) => ({ label, path, bind: bound(entered, path), ...more });

  async function submit() {
    const { expires_at: days, ...request } = entered;
    const expiry = days && new Date(Date.now() + days * DAY_MS).toISOString();
    await made(await post("keys", { ...request, expires_at: expiry }));
  }

  const workspace = { placeholder: me.workspace, hint: "A new name makes a new workspace." };
  return form({ submit },
    radioField(spec("role", "Role", { needed: "Choose what the key may do." }), ROLES),
    h("div.grid",
      textField(spec("name", "Held by", { placeholder: "A person or an app" })),
      selectField(spec("expires_at", "Expires"), LIFETIMES, "Never"),
      me.first && textField(spec("workspace", "Workspace", workspace)),
    ),
    submitButton("Make a key"),
  );
}

function secretNotice({ key }) {
  const text = h("code.secret", key);
  const copy = action("Copy", async () => {
    getSelection().selectAllChildren(text);
    // Browsers keep the clipboard from pages that come over plain HTTP.
    if (!navigator.clipboard) return fill(copy, "Selected: press Ctrl-C");
    await navigator.clipboard.writeText(key);
    fill(copy, "Copied");
  });
  return notice("good", "Copy the key now: it is shown only once", h("div.inline", text, copy));
}

function keyColumns(refresh) {
  const holder = ({ id, name }) => [name ?? "Unnamed", h("small", id)];
  return [
    { title: "Held by", style: "name", cell: holder },
    { title: "Role", cell: ({ role }) => role },
    me.first && { title: "Workspace", cell: ({ workspace }) => workspace },
    { title: "Status", cell: status },
    { title: "Made", style: "time", cell: (key) => moment(key.created_at) },
    { title: unseen("Action"), style: "number", cell: (key) => revokeAction(key, refresh) },
  ].filter(Boolean);
}

function status({ id, revoked_at: revoked, expires_at: expiry }) {
  if (revoked) return badge("Revoked");
  if (expiry && new Date(expiry) <= Date.now()) return badge("Expired");
  const label = id === me.key_id ? "In use here" : "Active";
  return [badge(label, "good"), expiry && h("small", `until ${moment(expiry)}`)];
}

function revokeAction({ id, name, first, revoked_at: revoked }, refresh) {
  const warning = {
    question: `Revoke ${name ?? "this key"}?`,
    consequence: id === me.key_id ? "You will be signed out." : "It stops working at once.",
  };
  return !first && !revoked && dangerousAction("Revoke", warning, async () => {
    await remove(`keys/${id}`);
    await refresh();
  });
}
