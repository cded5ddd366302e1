// One model, with a tab for each thing that can be done with it.

import { get } from "../api.js";
import { verdictBadge } from "../evidence.js";
import { moment } from "../format.js";
import { detailsTab } from "../model/details.js";
import { scoreTab, validateTab } from "../model/new-data.js";
import { patientTab } from "../model/patient.js";
import { promoteTab } from "../model/promote.js";
import { reportTab } from "../model/report.js";
import { may } from "../session.js";
import { badge, navigation, pageHeader } from "../ui/layout.js";
import { forbiddenPage, unknownPage } from "./failures.js";

const TABS = [
  { name: "report", label: "Report", role: "client", draw: reportTab },
  { name: "patient", label: "Try a patient", role: "client", draw: patientTab },
  { name: "score", label: "Score a file", role: "analyst", draw: scoreTab },
  { name: "validate", label: "Validate", role: "analyst", draw: validateTab },
  { name: "promote", label: "Promote", role: "admin", draw: promoteTab },
  { name: "details", label: "Details", role: "client", draw: detailsTab },
];

/** `id` may be an alias. */
export async function modelPage({ id, tab = "report", query }) {
  const current = TABS.find(({ name }) => name === tab);
  if (!current) return unknownPage();
  if (!may(current.role)) return forbiddenPage(current.role);
  const model = await get(`models/${id}`);
  const addressOf = (name) => `models/${model.id}/${name}`;
  const allowed = TABS.filter(({ role }) => may(role));
  const tabs = allowed.map(({ name, label }) => ({ label, address: addressOf(name) }));
  const aliases = model.aliases.map((alias) => [" ", badge(`served as ${alias}`, "info")]);
  return [
    pageHeader({
      title: model.name,
      trail: [["Models", "models"]],
      about: [verdictBadge(model.evidence), aliases, ` Made ${moment(model.created_at)}`],
    }),
    navigation("Model", tabs, addressOf(tab)),
    await current.draw(model, query),
  ];
}
