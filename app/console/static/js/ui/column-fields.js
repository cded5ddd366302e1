// Fields that choose a dataset's column, or some of a column's levels.

import { listsEveryLevel, sortedLevels } from "../columns.js";
import { countOf } from "../format.js";
import { h, region } from "./dom.js";
import { adder, group, listChoice, selectField, toggled } from "./fields.js";

export function columnField(spec, dataset, blank = spec.needed ? "Choose a column…" : "None") {
  const option = ({ name, label }) => [name, label ? `${name} (${label})` : name];
  return selectField(spec, dataset.columns.map(option), blank);
}

/** The levels in the column's profile, and a box for any that it leaves out. */
export function levelsField(spec, column) {
  const counts = new Map(sortedLevels(column).map(({ level, count }) => [level, count]));
  const rows = (level) => counts.has(level) && `(${countOf(counts.get(level), "row")})`;
  const option = (level) => [level, level, rows(level)];
  const choices = region(() => {
    const levels = [...new Set([...counts.keys(), ...spec.bind.get()])];
    const boxes = levels.map((level) => listChoice(spec.bind, option(level)));
    return boxes.length > 0 && h("div.choices.compact", boxes);
  });
  function add(level) {
    spec.bind.set(toggled(spec.bind, level, true));
    choices.redraw();
  }
  return group(spec, choices, !listsEveryLevel(column) && levelAdder(add));
}

function levelAdder(add) {
  const label = "A level that is not listed";
  return adder(h("input", { "aria-label": label, placeholder: label }), add);
}
