"""The verdict in two plain sentences, in the outcome's units."""

from dataclasses import dataclass

from owlrx.evaluation.report import Estimate, OutcomeReport
from owlrx.evaluation.units import Units, arm_name
from owlrx.evaluation.verdict import FEW_PATIENTS, Judgement
from owlrx.request import Outcome
from owlrx.trial.trial import Trial


@dataclass(frozen=True)
class Narrator:
    trial: Trial
    outcome: OutcomeReport
    judgement: Judgement
    held_out: int
    detectable: float

    def summary(self) -> str:
        if not self.judgement.overlap:
            return (
                "No claim can be made, because too many patients could hardly have received some "
                "of the arms, so that like cannot be compared with like. The figures lean on "
                "extrapolation; restrict the analysis to patients eligible for every arm."
            )
        if self.judgement.verdict == "personalize":
            return self._personalize()
        return f"{self._about_arms()} {self._about_rule()}"

    def _personalize(self) -> str:
        gains = self.judgement.gains
        closest = min(range(len(gains)), key=lambda arm: gains[arm].estimate)
        return (
            f"Personalizing helps: on {self.held_out:,} held-out patients, following the rule beat "
            "giving everyone any one arm. Against the closest, "
            f"{arm_name(self.trial.arms[closest])}, it {self._improves(gains[closest].reported())}."
        )

    def _about_arms(self) -> str:
        ranking = self.judgement.ranking
        best, rival = (
            arm_name(self.trial.arms[arm]) for arm in (ranking.best, ranking.closest_rival)
        )
        against = rival if len(self.trial.arms) == 2 else f"its closest rival, {rival}"
        change = self._improves(ranking.leads[ranking.closest_rival].reported())
        if ranking.clear:
            return (
                f"The data on all {len(self.trial):,} patients support giving everyone {best}: "
                f"against {against}, it {change}."
            )
        return (
            f"No arm is shown to be best: against {against}, {best} {change}, which may be chance."
        )

    def _about_rule(self) -> str:
        best = self.judgement.ranking.best
        name, differing = arm_name(self.trial.arms[best]), self.judgement.differs_on[best]
        if differing < FEW_PATIENTS:
            return (
                f"The rule departs from {name} for {f'only {differing}' if differing else 'none'} "
                f"of the {self.held_out:,} held-out patients, so no gain is claimed for it."
            )
        gain = self.judgement.gains[best].reported()
        found = f"on {self.held_out:,} held-out patients, against giving everyone {name}, the rule"
        if gain.upper < 0:
            return f"Personalizing did harm: {found} {self._improves(gain)}."
        if gain.lower > 0:
            return (
                f"The rule is not shown to beat every arm, though {found} {self._improves(gain)}."
            )
        return (
            f"Personalizing is not shown to help: {found} {self._improves(gain)}, and a gain below "
            f"{self._amount(self.detectable)} could well have been missed."
        )

    def _improves(self, gain: Estimate) -> str:
        """Such as "raised mean cd4 by 31 (95% interval 12 to 50)", whichever way is better."""
        rose = (gain.estimate >= 0) == self.trial.outcome.higher_is_better
        net = ", net of costs," if self.trial.costs.any() else ""
        return (
            f"{'raised' if rose else 'lowered'} {self.outcome.measure}{net} by "
            f"{self._amount(abs(gain.estimate))} (95% interval {self._range(gain)})"
        )

    def _range(self, gain: Estimate) -> str:
        ends = abs(gain.lower), abs(gain.upper)
        if gain.lower < 0 < gain.upper:
            return "{} worse to {} better".format(*map(self._units.number, ends))
        return " to ".join(map(self._units.number, sorted(ends)))

    def _amount(self, value: float) -> str:
        return self._units.number(value) + " percentage points" * (self.outcome.kind == "binary")

    @property
    def _units(self) -> Units:
        return Units.of(self.outcome, self.detectable)


def describe_measure(outcome: Outcome) -> str:
    if outcome.kind == "survival":
        return f"mean event-free {outcome.column} (up to {outcome.horizon:,.10g})"
    if outcome.kind == "binary":
        events = outcome.event if isinstance(outcome.event, list) else [outcome.event]
        return f"the chance of {outcome.column} = {' or '.join(map(str, events))}"
    return f"mean {outcome.column}"


def not_evaluated_summary(trained_on: int, patients: int) -> str:
    return (
        f"This is no test of the rule, because it was trained on data that hold {trained_on:,} of "
        f"these {patients:,} patients. The figures flatter it; evaluate it on other patients."
    )
