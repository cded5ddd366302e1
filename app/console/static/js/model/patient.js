// A form for one patient, made from the model's covariates.

import { getIfPresent, post } from "../api.js";
import { figure, firstFew } from "../format.js";
import { fill, h } from "../ui/dom.js";
import { bound, checksField, selectField, textField } from "../ui/fields.js";
import { form, submitButton } from "../ui/form.js";
import { aside, card, disclosure, emptyState } from "../ui/layout.js";
import { recommendationView } from "./recommendation.js";

export async function patientTab(model) {
  const report = model.report_id && (await getIfPresent(`reports/${model.report_id}`));
  const values = new Map(model.required_covariates.map((name) => [name, undefined]));
  const request = { allowed_arms: model.arms, explain: true };
  const answer = h("div.stack", { role: "region", "aria-label": "Answer", tabindex: -1 });
  let edits = 0;

  // An answer must never stand beside values other than those it was given for.
  function withdrawAnswer() {
    edits += 1;
    const text = "Fill in the patient to see the rule's choice, the evidence and the reasons.";
    fill(answer, card(null, emptyState("No answer yet", text)));
  }

  async function submit() {
    const editsBefore = edits;
    const covariates = Object.fromEntries([...values].map(([name, v]) => [name, v ?? null]));
    const result = await post(`models/${model.id}/recommendations`, { ...request, covariates });
    if (edits !== editsBefore) return;
    fill(answer, recommendationView(result, model, report, values)).focus();
  }

  withdrawAnswer();
  const fields = form({ submit }, patientFields(model, values, request), submitButton("Recommend"));
  fields.addEventListener("input", withdrawAnswer);
  return h("div.halves", card("Patient", fields), answer);
}

function patientFields(model, values, request) {
  return [
    covariateFields(model, values),
    disclosure("Allowed arms and patient ID", false,
      checksField({
        label: "Arms that this patient may have",
        path: "allowed_arms",
        needed: "Allow at least one arm.",
        bind: bound(request, "allowed_arms"),
      }, model.arms.map((arm) => [arm, arm])),
      textField({
        label: "Patient ID",
        hint: "Kept in the audit log.",
        path: "patient_id",
        bind: bound(request, "patient_id"),
      }),
    ),
  ];
}

function covariateFields({ covariates }, values) {
  const used = covariates.filter(({ name }) => values.has(name));
  const unused = covariates.filter(({ name }) => !values.has(name)).map(({ name }) => name);
  if (!used.length) return aside("This rule uses no covariate: every patient gets one answer.");
  return [
    aside("Use the units of the trial. A value left empty is filled in with a typical one."),
    h("div.grid.narrow", used.map((covariate) => covariateField(covariate, values))),
    unused.length > 0 && aside(`The rule does not use ${firstFew(unused)}.`),
  ];
}

/** A number goes as typed: the service reads it as it would in a file, or says why it cannot. */
function covariateField({ name, levels, range }, values) {
  const spec = { label: name, path: `covariates.${name}`, bind: bound(values, name) };
  if (levels) return selectField(spec, levels.map((level) => [level, level]), "Not known");
  const hint = range && `Trial: ${figure(range[0], 4)} to ${figure(range[1], 4)}`;
  return textField({ ...spec, hint });
}
