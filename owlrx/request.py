"""What a user asks for: a trial's design, its outcome, and how to learn and judge a rule."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictFloat, StrictInt, StrictStr, model_validator

from owlrx.learning.catalog import DEFAULT_LEARNER, Learner
from owlrx.schema import Strict

Level = StrictStr | StrictBool | StrictInt | StrictFloat
Levels = Annotated[list[Level], Field(min_length=1, max_length=1000)]
ColumnName = Annotated[str, Field(min_length=1, max_length=1000)]
ColumnNames = Annotated[list[ColumnName], Field(max_length=20_000)]
Where = dict[ColumnName, Levels]


class Randomized(Strict):
    """Each arm's probability is its share of the patients."""

    kind: Literal["randomized"] = "randomized"


class Known(Strict):
    """The design's probabilities, by arm. They are rescaled where `arms` leaves an arm out."""

    kind: Literal["known"]
    probabilities: dict[str, StrictFloat]


class FromColumn(Strict):
    """A column holds each patient's probability of the arm received."""

    kind: Literal["column"]
    column: ColumnName


class Estimated(Strict):
    """Observational data: probabilities are cross-fitted from the covariates."""

    kind: Literal["estimated"]


Propensity = Annotated[Randomized | Known | FromColumn | Estimated, Field(discriminator="kind")]


class Treatment(Strict):
    column: ColumnName
    arms: Levels | None = Field(None, description="The arms to keep, in order.")
    propensity: Propensity = Randomized()
    costs: dict[str, StrictFloat] = Field({}, description="A burden per arm, in outcome units.")


class Outcome(Strict):
    column: ColumnName = Field(description="The outcome; for survival, the time.")
    higher_is_better: StrictBool
    kind: Literal["numeric", "binary", "survival"] = "numeric"
    missing: Literal["refuse", "drop"] = "refuse"
    event: Level | Levels | None = Field(None, description="The level or levels counted as 1.")
    non_event: Level | Levels | None = Field(None, description="The levels counted as 0.")
    status_column: ColumnName | None = None
    horizon: StrictFloat | None = Field(None, gt=0, description="In the time column's units.")

    @model_validator(mode="after")
    def _fields_suit_the_kind(self) -> Self:
        needed, allowed = _OUTCOME_FIELDS[self.kind]
        for name in ("event", "non_event", "status_column", "horizon"):
            given = getattr(self, name) is not None
            if name in needed and not given:
                raise ValueError(f"A {self.kind} outcome needs `{name}`, which has no default.")
            if given and name not in needed + allowed:
                raise ValueError(f"`{name}` does not apply to a {self.kind} outcome; set `kind`.")
        return self


_OUTCOME_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "numeric": ((), ()),
    "binary": (("event",), ("non_event",)),
    "survival": (("event", "status_column", "horizon"), ()),
}


class Holdout(Strict):
    """Judge the served rule on the `holdout` share of patients."""

    kind: Literal["holdout"] = "holdout"


class CrossFit(Strict):
    """Repeat learning in each fold, so every patient is held out once. `holdout` is unused."""

    kind: Literal["cross_fit"]
    folds: StrictInt = Field(5, ge=2, le=20)


class Design(Strict):
    """What training and comparing share."""

    treatment: Treatment
    covariates: ColumnNames = Field(min_length=1, description="Measured before treatment.")
    categorical: ColumnNames = Field([], description="Covariates whose numbers are codes.")
    where: Where = Field({}, description="Keep only the rows that hold one of these levels.")
    id_column: ColumnName | None = None
    cluster_column: ColumnName | None = None
    weight_column: ColumnName | None = None
    holdout: StrictFloat = Field(0.15, ge=0, le=0.9)
    seed: StrictInt = Field(0, ge=0, lt=2**63)


class Analysis(Design):
    """A training request."""

    outcome: Outcome
    learner: Learner = DEFAULT_LEARNER
    evaluation: Annotated[Holdout | CrossFit, Field(discriminator="kind")] = Holdout()
    subgroups: list[ColumnName] = Field([], max_length=20, description="Columns to report by.")


class Comparison(Design):
    """A request to compare learners over repeated splits."""

    outcomes: list[Outcome] = Field(min_length=1, max_length=20)
    learners: list[Learner] = Field(min_length=1, max_length=40)
    repeats: StrictInt = Field(20, ge=1, le=200)


class Overrides(Strict):
    """What an evaluation on new data changes in the model's own request."""

    where: Where | None = None
    arms: Levels | None = None
    propensity: Propensity | None = None
    subgroups: list[ColumnName] | None = Field(None, max_length=20)
