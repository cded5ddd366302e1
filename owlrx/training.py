"""From a table and a request to a model and its report.

Importing this and checking a request load no PyTorch; only fitting does.
"""

from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from itertools import compress

import numpy as np

from owlrx.arrays import Bools
from owlrx.errors import FitError, InputError, Notice
from owlrx.evaluation.history import History
from owlrx.evaluation.report import Report
from owlrx.learning.catalog import check_learner
from owlrx.learning.problem import Problem, Run
from owlrx.request import Analysis, CrossFit, Overrides
from owlrx.rules.artifact import load_model, save_model
from owlrx.rules.encoder import Encoder
from owlrx.rules.margins import close_margin
from owlrx.rules.model import Model
from owlrx.rules.soundness import check_sound
from owlrx.tables.table import Table
from owlrx.trial.features import encode, fit_encoder
from owlrx.trial.new_data import prepare_evaluation
from owlrx.trial.prepare import prepare_trial
from owlrx.trial.records import records_of
from owlrx.trial.screening import covariate_notices
from owlrx.trial.splits import Stream, check_split, learning_rows, seeded, tuning_rows
from owlrx.trial.trial import Trial

_MOST_ROWS_FOR_MARGIN = 4000
_HOLDS_PATIENTS = Notice(
    "holds_patient_data",
    "This model stores its training patients' covariates. Guard it as you guard the dataset.",
)
_QUIET, _NO_HISTORY = Run(), History()


@dataclass(frozen=True)
class Trained:
    """`report` is None where no patient was held out."""

    model: Model
    report: Report | None
    training_ids: list[str] | None
    training_records: list[bytes]


def train(
    table: Table, analysis: Analysis, run: Run = _QUIET, history: History = _NO_HISTORY
) -> Trained:
    """Fit the model, and each fold's where the evaluation is cross-fitted, then judge it."""
    trial = check_training(table, analysis)
    pieces = count_pieces(analysis)
    models = [
        _fit_piece(trial, index, run.within(0.9 * index / pieces, 0.9 * (index + 1) / pieces))
        for index in range(pieces)
    ]
    run.progress(0.9, "evaluating")
    return _judge(trial, models, history)


def check_training(table: Table, analysis: Analysis) -> Trial:
    """Refuse all that can be refused without fitting."""
    trial = prepare_trial(table, analysis)
    for index, rows in enumerate(learning_rows(trial)):
        tuning = tuning_rows(trial, rows, seeded(analysis.seed, Stream.FIT, index))
        check_split(trial, rows, tuning)
        if index == 0:
            _checked_encoder(trial, rows & ~tuning)
    return trial


def count_pieces(analysis: Analysis) -> int:
    """The fits that can run apart: the served model's, and one per fold."""
    return 1 + (analysis.evaluation.folds if isinstance(analysis.evaluation, CrossFit) else 0)


def run_piece(table: Table, analysis: Analysis, index: int, run: Run = _QUIET) -> bytes:
    return save_model(_fit_piece(prepare_trial(table, analysis), index, run))


def finish_training(
    table: Table, analysis: Analysis, pieces: list[bytes], history: History = _NO_HISTORY
) -> Trained:
    return _judge(prepare_trial(table, analysis), list(map(load_model, pieces)), history)


def fit_model(
    trial: Trial, rows: Bools, rng: np.random.Generator, run: Run = _QUIET, refits: bool = True
) -> Model:
    """Learn from `rows` alone. Equal generators give every learner the same tuning rows."""
    from owlrx.learning.fit import fit_rule

    run.progress(0.0, "preparing")
    tuning = tuning_rows(trial, rows, rng)
    encoder = _checked_encoder(trial, rows & ~tuning)
    problem = _problem(trial, encoder, rows, tuning, rng)
    fit = fit_rule(problem, trial.request.learner, rng, run.within(0.05, 1.0), refits=refits)
    sample = problem.x[:: 1 + len(problem.x) // _MOST_ROWS_FOR_MARGIN]
    model = Model(
        arms=trial.arms,
        encoder=encoder,
        rule=fit.rule,
        request=trial.request.model_dump(mode="json"),
        chosen=fit.chosen,
        refits=fit.refits,
        close_margin=close_margin(fit.rule, fit.refits, sample),
        arm_aliases=trial.arm_aliases,
        warnings=covariate_notices(trial, rows & ~tuning) + fit.warnings,
        versions=_library_versions(),
    )
    if model.rule.holds_patient_data:
        model.warnings.append(_HOLDS_PATIENTS)
    try:
        check_sound(model)
    except ValueError as error:
        raise FitError("diverged", f"The fit diverged: {error}. No model was stored.") from error
    return model


def check_evaluation(table: Table, model: Model, overrides: Overrides) -> Trial:
    return prepare_evaluation(table, model, overrides)


def evaluate(
    table: Table, model: Model, overrides: Overrides, history: History = _NO_HISTORY
) -> Report:
    """What a trained model is worth on another dataset."""
    from owlrx.evaluation.build import report_new_data

    trial = prepare_evaluation(table, model, overrides)
    return report_new_data(trial, model, history, seeded(trial.request.seed, Stream.REPORT))


def _fit_piece(trial: Trial, index: int, run: Run) -> Model:
    rng = seeded(trial.request.seed, Stream.FIT, index)
    return fit_model(trial, learning_rows(trial)[index], rng, run, refits=index == 0)


def _checked_encoder(trial: Trial, rows: Bools) -> Encoder:
    encoder = fit_encoder(trial, rows)
    if not encoder.features:
        detail = "Every covariate is constant or empty in the training rows. Name one that varies."
        raise InputError("no_usable_covariate", detail, "covariates")
    check_learner(
        trial.request.learner,
        patients=int(rows.sum()),
        features=len(encoder.features),
        arms=len(trial.arms),
    )
    return encoder


def _problem(
    trial: Trial, encoder: Encoder, rows: Bools, tuning: Bools, rng: np.random.Generator
) -> Problem:
    from owlrx.nuisance.rewards import learning_targets

    x = encode(encoder, trial)[rows]
    reward, propensity = learning_targets(trial, rows, x, rng)
    return Problem(
        x=x,
        arm=trial.arm[rows],
        reward=reward,
        propensity=propensity,
        n_arms=len(trial.arms),
        weight=trial.weight[rows] / trial.weight[rows].mean(),
        cluster=trial.cluster[rows],
        tuning=tuning[rows],
        covariate_of=encoder.covariate_of,
        continuous=encoder.continuous,
    )


def _judge(trial: Trial, models: list[Model], history: History) -> Trained:
    from owlrx.evaluation.build import Judged, report_training
    from owlrx.evaluation.design import randomization_warnings

    seen = learning_rows(trial)
    judged = [Judged(m, ~rows) for m, rows in zip(models, seen, strict=True) if not rows.all()]
    served, rng = models[0], seeded(trial.request.seed, Stream.REPORT)
    ids = trial.ids and list(compress(trial.ids, seen[0]))
    records = list(compress(records_of(trial, served.encoder), seen[0]))
    if judged:
        return Trained(served, report_training(trial, served, judged, history, rng), ids, records)
    # With no report to carry the trial's warnings, the model does.
    warnings = trial.warnings + randomization_warnings(trial, encode(served.encoder, trial))
    return Trained(replace(served, warnings=served.warnings + warnings), None, ids, records)


@cache
def _library_versions() -> dict[str, str]:
    return {name: version(name) for name in ("owlrx", "torch", "numpy", "scipy", "scikit-learn")}
