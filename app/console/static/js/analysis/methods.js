// The form's questions about learning methods. Their settings are drawn from `/v1/methods`.

import { capitalized } from "../format.js";
import { h, prose, region } from "../ui/dom.js";
import {
  bound, group, listChoice, numberField, numberListField, selectField,
} from "../ui/fields.js";
import { disclosure } from "../ui/layout.js";

export function methodFields(draft, methods) {
  const details = region(() => {
    const [learner] = draft.learners;
    const { summary, when_to_choose: advice } = infoOn(learner, methods);
    return [h("p.hint", summary, " ", advice), settingFields(learner, methods, "learner")];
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

export function methodListFields(draft, methods) {
  const settings = region(() => {
    return draft.learners.map((one, index) => settingFields(one, methods, `learners.${index}`));
  });
  const learnerFor = (method) => draft.learners.find((l) => l.method === method) ?? { method };
  const bind = {
    get: () => draft.learners.map(({ method }) => method),
    set(names) {
      draft.learners = names.map(learnerFor);
      settings.redraw();
    },
  };
  const option = ({ method, summary }) => listChoice(bind, [method, method, summary]);
  const [general, forTwoArms] = [true, false].map((takesMany) => {
    return h("div.choices", methods.filter((info) => info.many_arms === takesMany).map(option));
  });
  const spec = { label: "Methods to compare", path: "learners", needed: "Tick a method.", bind };
  const isUsed = forTwoArms.querySelector(":checked");
  const more = disclosure("Comparators for two arms", isUsed, forTwoArms);
  return [group(spec, general, more), settings];
}

const infoOn = (learner, methods) => methods.find(({ method }) => method === learner.method);

/** Only what the user sets is sent, since some defaults depend on other settings. */
function settingFields(learner, methods, path) {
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
  const fields = Object.entries(infoOn(learner, methods).settings).map(field);
  return disclosure(`Settings of ${learner.method}`, false, h("div.grid", fields));
}

function settingField(spec, { type, enum: choices }) {
  const values = type === "boolean" ? [true, false] : choices;
  if (!values) return type === "array" ? numberListField(spec) : numberField(spec);
  const options = values.map((value) => [value, String(value)]);
  return selectField(spec, options, `Default (${spec.placeholder})`);
}
