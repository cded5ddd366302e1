"""The report: what a rule is worth on patients that it never saw.

Values are on the outcome's own scale. Gains and effects are net of costs, and positive
always means better.
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from owlrx.errors import Notice

Verdict = Literal["personalize", "single_arm", "inconclusive", "not_evaluated"]
EvaluationKind = Literal["holdout", "cross_fit", "new_data"]

# Arms that differ by more standard deviations than this are out of balance.
IMBALANCE = 0.1


class Finding(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Estimate(Finding):
    """An estimate with its 95% interval."""

    estimate: float
    lower: float
    upper: float


class ArmReport(Finding):
    value: Estimate = Field(description="Of giving this arm to everyone, on held-out patients.")
    net_value: Estimate = Field(description="`value`, with the arm's cost counted against it.")
    gain: Estimate = Field(description="The rule's paired gain over this arm, net of costs.")
    share_recommended: float
    overall_value: Estimate = Field(description="Of giving this arm to everyone, on all patients.")
    cost: float
    patients: int = Field(description="All analysed patients who received this arm.")
    held_out: int = Field(description="Held-out patients who received this arm.")
    differs_on: int = Field(description="Held-out patients whom the rule sends to another arm.")


class OutcomeReport(Finding):
    column: str
    kind: Literal["numeric", "binary", "survival"]
    measure: str = Field(description="What a value is, in words.")
    horizon: float | None
    events: int | None = Field(description="Among held-out patients, up to any horizon.")
    censored_share: float | None = Field(description="Of all patients, before the horizon.")


class Evaluation(Finding):
    kind: EvaluationKind
    folds: int | None
    clusters: int | None = Field(description="Held-out clusters, where the request names any.")
    models_judged: int = Field(description="On this dataset and outcome, this one included.")
    trained_on: int | None = Field(description="New data: patients that the model trained on.")


class PatientFlow(Finding):
    in_file: int
    outside_where: int
    in_other_arms: int
    without_arm: int
    without_outcome: dict[str, int] = Field(description="Dropped rows, by arm.")
    analysed: int


class MarginBand(Finding):
    margin_from: float
    margin_to: float
    n: int
    effect: Estimate | None = Field(description="Of the recommended arm over the runner-up.")


class TargetingPoint(Finding):
    share: float = Field(description="Of patients given the scarce arm, highest priority first.")
    lift: Estimate | None = Field(description="Their benefit less the average; null at 0 and 1.")
    value: Estimate = Field(description="Over all patients, before costs.")


class Targeting(Finding):
    """Were one arm scarce: patients who miss it get the rule's best other arm."""

    rate: Estimate = Field(description="The area under the curve of `lift` (AUTOC).")
    curve: list[TargetingPoint]


class SubgroupArm(Finding):
    share: Estimate = Field(description="Of the subgroup, sent to this arm by the rule.")
    gain: Estimate | None = Field(description="Null where too few patients were held out.")


class Subgroup(Finding):
    column: str
    level: str | None = Field(description="Null for the patients who lack a value.")
    n: int
    arms: dict[str, SubgroupArm]


class Driver(Finding):
    covariate: str
    share: float = Field(description="Of all the movement in the rule's scores.")


class Stability(Finding):
    refits: int
    agreement: float = Field(description="How often a refit recommends what the rule does.")
    unanimous: float = Field(description="The share of patients on whom every refit does.")


class Condition(Finding):
    covariate: str
    operator: Literal["<=", ">", "is", "is not", "is missing", "is not missing"]
    value: float | str | None
    or_missing: bool = Field(description="Whether patients who lack the covariate meet it too.")


class Leaf(Finding):
    conditions: list[Condition]
    description: str
    arm: str
    share: float


class Tree(Finding):
    """At most two questions that imitate the rule."""

    leaves: list[Leaf]
    agreement: float = Field(description="With the rule, on held-out patients.")
    value: Estimate
    gain: Estimate = Field(description="The tree's paired gain over the best arm.")


class Overlap(Finding):
    adequate: bool
    share_outside: float = Field(description="Patients who could hardly have had some arm.")
    histograms: dict[str, dict[str, list[int]]] = Field(
        description="For each arm's probability, and by arm received: counts in 20 equal bins."
    )


class Balance(Finding):
    """The largest standardized difference between two arms, before and after weighting."""

    covariate: str
    before: float
    after: float


class PropensityReport(Finding):
    overlap: Overlap
    balance: list[Balance]
    effective_sample_size: dict[str, float]
    clipped: int = Field(description="Patients whose weight was capped.")


class Shift(Finding):
    covariate: str
    difference: float = Field(description="Standardized: new patients less training patients.")
    level: str | None = Field(description="For a categorical covariate, the level that moved most.")
    missing_share: float = Field(description="With no value, or a level that training lacked.")
    training_missing_share: float
    shifted: bool


class Report(Finding):
    verdict: Verdict
    summary: str = Field(description="The verdict in two plain sentences.")
    best_arm: str
    n: int = Field(description="Held-out patients.")
    higher_is_better: bool
    value: Estimate = Field(description="The rule's value, doubly robust (AIPW), before costs.")
    net_value: Estimate = Field(description="`value`, with costs counted against it.")
    ipw_value: Estimate | None = Field(
        description="By normalized weighting. Null if no patient received the recommended arm."
    )
    arms: dict[str, ArmReport]
    smallest_detectable_gain: float = Field(description="Over the best arm, with 80% power.")
    warnings: list[Notice]
    outcome: OutcomeReport
    evaluation: Evaluation
    flow: PatientFlow
    pape: Estimate = Field(description="The gain over assigning the same shares at random.")
    margin_bands: list[MarginBand]
    targeting: dict[str, Targeting] = Field(description="By scarce arm; empty if nothing ranks.")
    subgroups: list[Subgroup]
    drivers: list[Driver]
    stability: Stability | None
    tree: Tree
    propensity: PropensityReport | None = Field(description="Where propensities are estimated.")
    covariate_shift: list[Shift] | None = Field(description="On new data.")
