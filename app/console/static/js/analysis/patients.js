// The form's questions about which rows count, and how they are grouped.

import { columnNamed } from "../columns.js";
import { columnField, levelsField } from "../ui/column-fields.js";
import { button, h, region } from "../ui/dom.js";
import { adder, bound, group, listChoice, toggled } from "../ui/fields.js";

const ROLES = [
  ["clusterColumn", "cluster_column", "Cluster", "Such as the site, if sites were randomized."],
  ["weightColumn", "weight_column", "Weight", "Each patient's sampling weight."],
];

export function idField(draft, dataset) {
  return columnField({
    label: "Patient ID column",
    hint: "It labels scores, and catches a patient who appears twice.",
    path: "id_column",
    bind: bound(draft, "idColumn"),
  }, dataset);
}

export function patientFields(draft, dataset) {
  const role = ([key, path, label, hint]) =>
    columnField({ label, hint, path, bind: bound(draft, key) }, dataset);
  return [filtersField(draft, dataset), h("div.pair", ROLES.map(role))];
}

export function subgroupsField(draft, dataset) {
  const bind = bound(draft, "subgroups");
  const chosen = region(() => {
    const boxes = draft.subgroups.map((name) => listChoice(bind, [name, name]));
    return boxes.length > 0 && h("div.choices.compact", boxes);
  });

  function add(name) {
    bind.set(toggled(bind, name, true));
    chosen.redraw();
  }

  const spec = {
    label: "Subgroups",
    hint: "The report shows what the rule does within each level of these columns.",
    path: "subgroups",
  };
  return group(spec, chosen, columnAdder("Subgroup column", dataset, add));
}

function filtersField(draft, dataset) {
  const filters = region(() => draft.filters.map(filterFields));

  function filterFields(filter) {
    const spec = {
      label: `Keep rows where ${filter.column} is`,
      needed: "Tick the levels to keep, or remove this filter.",
      bind: bound(filter, "levels"),
    };
    const drop = () => change(draft.filters.filter((other) => other !== filter));
    const levels = levelsField(spec, columnNamed(dataset, filter.column));
    return h("div.filter", levels, button("Remove", drop, "quiet"));
  }

  function change(changed) {
    draft.filters = changed;
    filters.redraw();
  }

  function add(column) {
    if (draft.filters.some((filter) => filter.column === column)) return;
    change([...draft.filters, { column, levels: [] }]);
  }

  const spec = { label: "Keep only some rows", path: "where" };
  return group(spec, filters, columnAdder("Filter column", dataset, add));
}

function columnAdder(label, dataset, add) {
  const options = dataset.columns.map(({ name }) => h("option", { value: name }, name));
  const blank = h("option", { value: "" }, "Choose a column…");
  return adder(h("select", { "aria-label": label }, blank, options), add);
}
