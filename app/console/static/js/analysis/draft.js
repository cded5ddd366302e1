// What the analysis form edits, and its translation to and from a request.

const asLevels = (given) => [given ?? []].flat().map(String);
const orNothing = (list) => (list.length ? list : undefined);
const asGiven = (name) => name ?? undefined;

/**
 * From an earlier request, or from nothing: then direction and covariates are left open.
 * `spell` gives a column's name as the form's lists have it.
 */
export function draftOf(request = {}, spell = asGiven) {
  const { treatment = {}, evaluation = {} } = request;
  const { propensity = {} } = treatment;
  const spellAll = (names = []) => names.map((name) => spell(name));
  return {
    name: request.name ?? undefined,
    armColumn: spell(treatment.column),
    arms: treatment.arms ? asLevels(treatment.arms) : null,
    assignment: propensity.kind ?? "randomized",
    probabilities: new Map(Object.entries(propensity.probabilities ?? {})),
    propensityColumn: spell(propensity.column),
    costs: new Map(Object.entries(treatment.costs ?? {})),
    outcomes: (request.outcomes ?? [request.outcome]).map((one) => outcomeDraft(one, spell)),
    covariates: spellAll(request.covariates),
    categorical: spellAll(request.categorical),
    filters: Object.entries(request.where ?? {}).map(([column, levels]) => {
      return { column: spell(column), levels: asLevels(levels) };
    }),
    idColumn: spell(request.id_column),
    clusterColumn: spell(request.cluster_column),
    weightColumn: spell(request.weight_column),
    subgroups: spellAll(request.subgroups),
    learners: request.learners ?? [request.learner ?? { method: "auto" }],
    evaluation: evaluation.kind ?? "holdout",
    folds: evaluation.folds ?? 5,
    holdout: request.holdout ?? 0.15,
    repeats: request.repeats ?? 20,
    seed: request.seed ?? 0,
  };
}

export function outcomeDraft(outcome = {}, spell = asGiven) {
  return {
    column: spell(outcome.column),
    kind: outcome.kind ?? "numeric",
    higherIsBetter: outcome.higher_is_better,
    dropsMissing: outcome.missing === "drop",
    event: asLevels(outcome.event),
    nonEvent: asLevels(outcome.non_event),
    statusColumn: spell(outcome.status_column),
    horizon: outcome.horizon ?? undefined,
  };
}

/** The role of each column that cannot also be a covariate. */
export function reservedColumns(draft) {
  const roles = draft.outcomes.flatMap(({ column, kind, statusColumn }) => [
    [column, "outcome"],
    [kind === "survival" && statusColumn, "status"],
  ]);
  roles.push([draft.armColumn, "arm"], [draft.idColumn, "patient ID"]);
  roles.push([draft.assignment === "column" && draft.propensityColumn, "probability"]);
  return new Map(roles.filter(([name]) => name));
}

export function trainRequest(draft) {
  const crossFits = draft.evaluation === "cross_fit";
  return {
    ...design(draft),
    outcome: outcomeRequest(draft.outcomes[0]),
    learner: draft.learners[0],
    subgroups: draft.subgroups,
    ...(crossFits
      ? { evaluation: { kind: "cross_fit", folds: draft.folds } }
      : { holdout: draft.holdout }),
  };
}

export function compareRequest(draft) {
  const { learners, repeats, holdout } = draft;
  const outcomes = draft.outcomes.map(outcomeRequest);
  return { ...design(draft), outcomes, learners, repeats, holdout };
}

function design(draft) {
  const isKept = (arm) => !draft.arms?.length || draft.arms.includes(arm);
  return {
    name: draft.name,
    treatment: {
      column: draft.armColumn,
      arms: orNothing(draft.arms ?? []),
      propensity: propensityRequest(draft),
      costs: Object.fromEntries([...draft.costs].filter(([arm]) => isKept(arm))),
    },
    covariates: draft.covariates,
    categorical: draft.categorical.filter((name) => draft.covariates.includes(name)),
    where: Object.fromEntries(draft.filters.map(({ column, levels }) => [column, levels])),
    id_column: draft.idColumn,
    cluster_column: draft.clusterColumn,
    weight_column: draft.weightColumn,
    seed: draft.seed,
  };
}

function propensityRequest({ assignment: kind, probabilities, propensityColumn }) {
  if (kind === "known") return { kind, probabilities: Object.fromEntries(probabilities) };
  return kind === "column" ? { kind, column: propensityColumn } : { kind };
}

function outcomeRequest(outcome) {
  const { column, kind, event } = outcome;
  const ofKind = {
    numeric: {},
    binary: { event, non_event: orNothing(outcome.nonEvent) },
    survival: { event, status_column: outcome.statusColumn, horizon: outcome.horizon },
  };
  const missing = outcome.dropsMissing ? "drop" : "refuse";
  return { column, kind, higher_is_better: outcome.higherIsBetter, missing, ...ofKind[kind] };
}
