// The form's questions about learning methods. Their settings are drawn from `/v1/methods`.

import { capitalized } from "../format.js";
import { h, prose, region } from "../ui/dom.js";
import { bound, checksField, numberField, numberListField, selectField } from "../ui/fields.js";
import { disclosure } from "../ui/layout.js";

export function methodFields(draft, methods) {
  const details = region(() => {
    const [learner] = draft.learners;
    const info = methods.find(({ method }) => method === learner.method);
    return [
      h("p.hint", info.summary, " ", info.when_to_choose),
      disclosure(`Settings of ${info.method}`, false, settingFields(learner, info, "learner")),
    ];
  });
  const bind = {
    get: () => draft.learners[0].method,
    set(method) {
      draft.learners = [{ method }];
      details.redraw();
    },
  };
  const options = methods.map(({ method }) => [method, method]);
  return [selectField({ label: "Method", path: "learner", bind }, options), details];
}

export function methodListField(draft, methods) {
  const learnerFor = (method) => draft.learners.find((l) => l.method === method) ?? { method };
  const bind = {
    get: () => draft.learners.map(({ method }) => method),
    set: (names) => (draft.learners = names.map(learnerFor)),
  };
  const option = ({ method, summary, many_arms: takesMany }) => {
    return [method, method, takesMany ? summary : `${summary} Two arms only.`];
  };
  const spec = { label: "Methods to compare", path: "learners", needed: "Tick a method.", bind };
  return checksField(spec, methods.map(option));
}

/** Only what the user sets is sent, since some defaults depend on other settings. */
function settingFields(learner, info, path) {
  const field = ([name, schema]) => {
    const spec = {
      label: capitalized(name.replaceAll("_", " ")),
      hint: schema.description && prose(schema.description),
      path: `${path}.${name}`,
      placeholder: String(schema.default ?? "automatic"),
      bind: bound(learner, name),
    };
    return settingField(spec, schema.anyOf?.[0] ?? schema);
  };
  return h("div.grid", Object.entries(info.settings).map(field));
}

function settingField(spec, { type, enum: choices }) {
  const values = type === "boolean" ? [true, false] : choices;
  if (!values) return type === "array" ? numberListField(spec) : numberField(spec);
  const options = values.map((value) => [value, String(value)]);
  return selectField(spec, options, `Default (${spec.placeholder})`);
}
