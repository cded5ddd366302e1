"""The core of a report: the rule's value, its gain over each arm, and the verdict."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from owlrx.evaluation.intervals import Measured, Z
from owlrx.evaluation.panel import Panel
from owlrx.evaluation.report import Estimate, Verdict
from owlrx.evaluation.scores import Scores

# A gain that rests on fewer held-out patients than this supports no claim.
FEW_PATIENTS = 20
_POWER = 0.8


@dataclass(frozen=True)
class Ranking:
    """The arms, compared on all patients and net of costs."""

    best: int
    leads: dict[int, Measured]  # of the best arm over each other

    @property
    def clear(self) -> bool:
        """The winner's two-sided test against every other arm already allows for picking it."""
        return all(lead.lower > 0 for lead in self.leads.values())

    @property
    def closest_rival(self) -> int:
        return min(self.leads, key=lambda arm: self.leads[arm].lower)


@dataclass(frozen=True)
class Judgement:
    value: Estimate
    gains: list[Measured]
    differs_on: list[int]
    ranking: Ranking
    overlap: bool

    @property
    def verdict(self) -> Verdict:
        """Beating every arm needs every test to pass, so none needs a correction."""
        if not self.overlap:
            return "inconclusive"
        if min(self.differs_on) >= FEW_PATIENTS and all(gain.lower > 0 for gain in self.gains):
            return "personalize"
        return "single_arm" if self.ranking.clear else "inconclusive"


def judge(panel: Panel) -> Judgement:
    chosen = panel.own(panel.choices)[panel.held_out]
    return Judgement(
        value=panel.value(panel.policy),
        gains=[panel.gain(panel.policy - arm) for arm in panel.single_arms],
        differs_on=[int(np.sum(chosen != arm)) for arm in range(len(panel.single_arms))],
        ranking=rank_arms(panel.scores),
        overlap=panel.scores.has_overlap,
    )


def rank_arms(scores: Scores) -> Ranking:
    everyone = Panel.of_everyone(scores)
    best = int(everyone.average(scores.rewards).argmax())
    plans = everyone.single_arms
    others = (arm for arm in range(len(plans)) if arm != best)
    return Ranking(best, {arm: everyone.gain(plans[best] - plans[arm]) for arm in others})


def smallest_detectable_gain(panel: Panel, judgement: Judgement) -> float:
    """For this rule; or, if it hardly leaves the best arm, for one that moves half the patients."""
    best, rival = judgement.ranking.best, judgement.ranking.closest_rival
    error = judgement.gains[best].standard_error
    if judgement.differs_on[best] < FEW_PATIENTS:
        error = panel.gain(panel.single_arms[rival] - panel.single_arms[best]).standard_error
        error /= np.sqrt(2)
    return float((Z + ndtri(_POWER)) * error)


def ipw_value(panel: Panel) -> Estimate | None:
    """The mean outcome of patients who received what the rule says, weighted by 1 / propensity."""
    scores = panel.scores
    inverse = scores.cohort.received / scores.propensity[:, None]
    followed = (panel.own(panel.policy) * inverse).sum(axis=1)
    total = float(panel.average(followed))
    if total == 0:
        return None
    estimate = float(panel.average(followed * scores.outcome)) / total
    linearized = inverse * (scores.outcome - estimate)[:, None] / total
    return panel.on_outcome_scale(panel.mean(panel.policy, linearized).shifted(estimate))
