// An analysis in words: to check before it runs, and to look up afterwards.

import { countOf, figure, firstFew } from "../format.js";
import { h } from "../ui/dom.js";
import { facts } from "../ui/layout.js";

export const ASSIGNMENTS = {
  randomized: "Randomized",
  known: "Randomized, with known probabilities",
  column: "Randomized, with each patient's probability in a column",
  estimated: "Not randomized (observational)",
};

/** By kind of outcome: the words for `higher_is_better` true, then false. */
export const DIRECTIONS = {
  numeric: ["Higher is better", "Lower is better"],
  binary: ["The event is good", "The event is bad"],
  survival: ["A longer time is better", "A shorter time is better"],
};

const open = () => h("span.aside", "Not chosen yet");

export function analysisSummary(draft, isComparison) {
  const { armColumn, arms, covariates } = draft;
  const costs = [...draft.costs].filter(([arm, cost]) => cost && (!arms || arms.includes(arm)));
  const filters = draft.filters.filter(({ levels }) => levels.length);
  const kept = arms?.length ? `: ${arms.join(", ")}` : "";
  return facts([
    ["Treatment", armColumn ? lines(armColumn + kept, ASSIGNMENTS[draft.assignment]) : open()],
    ["Costs", costs.map(([arm, cost]) => `${arm}: ${cost}`).join("; ")],
    ...draft.outcomes.map((outcome) => ["Outcome", outcome.column ? describe(outcome) : open()]),
    ["Covariates", covariates.length ? describeCovariates(draft) : open()],
    ["Rows", filters.map((f) => `${f.column} is ${f.levels.join(" or ")}`).join("; ")],
    ["Patient ID", draft.idColumn],
    ["Clusters", draft.clusterColumn],
    ["Weights", draft.weightColumn],
    ["Subgroups", draft.subgroups.join(", ")],
    [isComparison ? "Methods" : "Method", draft.learners.map((l) => l.method).join(", ") || open()],
    ["Tested on", describeTest(draft, isComparison)],
  ]);
}

function lines(first, ...rest) {
  return [first, rest.filter(Boolean).map((line) => h("small", line))];
}

function describe({ column, kind, higherIsBetter, event, statusColumn, horizon, dropsMissing }) {
  const source = kind === "survival" ? statusColumn : column;
  const eventLine = event.length && `Event: ${source} is ${event.join(" or ")}`;
  const direction = higherIsBetter !== undefined && DIRECTIONS[kind][higherIsBetter ? 0 : 1];
  const gaps = dropsMissing && "Patients without it are left out";
  return lines(column, eventLine, horizon && `Up to ${horizon}`, direction, gaps);
}

function describeCovariates({ covariates, categorical }) {
  const coded = categorical.filter((name) => covariates.includes(name));
  return lines(firstFew(covariates), coded.length && `As categories: ${firstFew(coded)}`);
}

function describeTest({ evaluation, folds, holdout, repeats }, isComparison) {
  if (evaluation === "cross_fit") return `Every patient, in ${folds ?? "several"} folds`;
  if (holdout === undefined) return open();
  if (holdout === 0) return "No patients, so there is no report";
  const share = `${figure(100 * holdout)}% of patients, held out`;
  return isComparison && repeats ? `${share} ${countOf(repeats, "time")}` : share;
}
