"""Put a report together, for a training job or for new data."""

from dataclasses import asdict, dataclass

import numpy as np

from owlrx.arrays import Bools
from owlrx.evaluation import heterogeneity
from owlrx.evaluation.behaviour import drivers, stability
from owlrx.evaluation.cautions import cautions
from owlrx.evaluation.design import propensity_report
from owlrx.evaluation.history import History
from owlrx.evaluation.panel import NOT_HELD_OUT, Panel
from owlrx.evaluation.report import (
    ArmReport,
    Evaluation,
    EvaluationKind,
    OutcomeReport,
    PatientFlow,
    Report,
)
from owlrx.evaluation.scores import Scores, score_trial
from owlrx.evaluation.shift import covariate_shift
from owlrx.evaluation.tree import Original, imitating_tree
from owlrx.evaluation.verdict import Judgement, ipw_value, judge, smallest_detectable_gain
from owlrx.evaluation.wording import Narrator, describe_measure, not_evaluated_summary
from owlrx.rules.model import Model
from owlrx.trial.features import encode
from owlrx.trial.records import records_of
from owlrx.trial.trial import Trial


@dataclass(frozen=True)
class Judged:
    """A model, and the patients who were held out from it."""

    model: Model
    rows: Bools


def report_training(
    trial: Trial, served: Model, judged: list[Judged], history: History, rng: np.random.Generator
) -> Report:
    """One `Judged` for a holdout; one a fold for cross-fitting."""
    panel = panel_of(score_trial(trial, rng), judged)
    kind: EvaluationKind = "cross_fit" if len(judged) > 1 else "holdout"
    return _report(panel, served, judged, _evaluation(panel, kind, history), rng)


def report_new_data(
    trial: Trial, model: Model, history: History, rng: np.random.Generator
) -> Report:
    judged = [Judged(model, np.ones(len(trial), dtype=bool))]
    panel = panel_of(score_trial(trial, rng), judged)
    trained_on = _count_trained_on(trial, model, history)
    return _report(panel, model, judged, _evaluation(panel, "new_data", history, trained_on), rng)


def panel_of(scores: Scores, judged: list[Judged]) -> Panel:
    rule_of = np.full(len(scores.trial), NOT_HELD_OUT)
    for index, each in enumerate(judged):
        rule_of[each.rows] = index
    models = [each.model for each in judged]
    preferences = [model.rule.scores(encode(model.encoder, scores.trial)) for model in models]
    return Panel(scores, np.array(preferences, dtype=np.float64), rule_of)


def _report(
    panel: Panel,
    served: Model,
    judged: list[Judged],
    evaluation: Evaluation,
    rng: np.random.Generator,
) -> Report:
    scores, trial = panel.scores, panel.scores.trial
    judgement, outcome, x = judge(panel), _outcome(panel), encode(served.encoder, trial)
    best, held_out = judgement.ranking.best, int(panel.held_out.sum())
    detectable = smallest_detectable_gain(panel, judgement)
    summary = Narrator(trial, outcome, judgement, held_out, detectable).summary()
    trained_on, new_data = evaluation.trained_on, evaluation.kind == "new_data"
    report = Report(
        verdict="not_evaluated" if trained_on else judgement.verdict,
        summary=not_evaluated_summary(trained_on, held_out) if trained_on else summary,
        best_arm=trial.arms[best],
        n=held_out,
        higher_is_better=trial.outcome.higher_is_better,
        value=judgement.value,
        net_value=panel.net_value(panel.policy),
        ipw_value=ipw_value(panel),
        arms={label: _arm(panel, judgement, arm) for arm, label in enumerate(trial.arms)},
        smallest_detectable_gain=detectable,
        warnings=[],
        outcome=outcome,
        evaluation=evaluation,
        flow=PatientFlow(**asdict(trial.flow)),
        pape=heterogeneity.pape(panel),
        margin_bands=heterogeneity.margin_bands(panel),
        targeting=heterogeneity.targeting(panel),
        subgroups=heterogeneity.subgroups(panel),
        drivers=drivers(served, x, rng),
        stability=stability(served, x, panel),
        tree=imitating_tree(
            panel, [_original(each.model, trial) for each in judged], _original(served, trial), best
        ),
        propensity=propensity_report(scores),
        covariate_shift=covariate_shift(trial, served) if new_data else None,
    )
    warnings = dict.fromkeys([*cautions(report, panel), *trial.warnings, *served.warnings])
    return report.model_copy(update={"warnings": list(warnings)})


def _original(model: Model, trial: Trial) -> Original:
    choices = model.rule.scores(encode(model.encoder, trial)).argmax(axis=1)
    return Original(choices, model.required_covariates)


def _arm(panel: Panel, judgement: Judgement, arm: int) -> ArmReport:
    trial, plan = panel.scores.trial, panel.single_arms[arm]
    return ArmReport(
        value=panel.value(plan),
        net_value=panel.net_value(plan),
        gain=judgement.gains[arm].reported(),
        share_recommended=float(panel.average(panel.own(panel.choices) == arm)),
        overall_value=Panel.of_everyone(panel.scores).value(plan),
        cost=trial.costs[arm],
        patients=int(np.sum(trial.arm == arm)),
        held_out=int(np.sum(trial.arm[panel.held_out] == arm)),
        differs_on=judgement.differs_on[arm],
    )


def _evaluation(
    panel: Panel, kind: EvaluationKind, history: History, trained_on: int | None = None
) -> Evaluation:
    trial = panel.scores.trial
    clustered = trial.request.cluster_column is not None
    return Evaluation(
        kind=kind,
        folds=len(panel.preferences) if kind == "cross_fit" else None,
        clusters=len(np.unique(trial.cluster[panel.held_out])) if clustered else None,
        models_judged=history.models_judged + 1,
        trained_on=trained_on,
    )


def _count_trained_on(trial: Trial, model: Model, history: History) -> int:
    """Without IDs, no patient of the model's own dataset is known to be new."""
    if trial.ids is not None and history.training_ids:
        named = history.count_trained_on(trial.ids)
    else:
        named = len(trial) if history.same_dataset else 0
    return max(named, history.count_same_records(records_of(trial, model.encoder)))


def _outcome(panel: Panel) -> OutcomeReport:
    trial = panel.scores.trial
    observed, column = trial.outcome, trial.request.outcome.column
    events, censored_share = None, None
    if observed.kind == "binary":
        events = int(observed.values[panel.held_out].sum())
    if observed.event is not None and observed.horizon is not None:
        events = int(
            np.sum((observed.event & (observed.values <= observed.horizon))[panel.held_out])
        )
        censored_share = float(np.mean(~observed.event & (observed.values < observed.horizon)))
    return OutcomeReport(
        column=column,
        kind=observed.kind,
        measure=describe_measure(trial.request.outcome),
        horizon=observed.horizon,
        events=events,
        censored_share=censored_share,
    )
