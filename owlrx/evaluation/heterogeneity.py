"""Does the rule know who benefits? PAPE, effects by margin, targeting, and subgroups."""

import numpy as np
from scipy.special import xlogy

from owlrx.arrays import Bools, Floats
from owlrx.evaluation.intervals import effective_size, proportion
from owlrx.evaluation.panel import Panel
from owlrx.evaluation.report import (
    Estimate,
    MarginBand,
    Subgroup,
    SubgroupArm,
    Targeting,
    TargetingPoint,
)
from owlrx.evaluation.verdict import FEW_PATIENTS

_MAX_BANDS = 5
_PATIENTS_A_BAND = 50
_TARGETED_SHARES = np.arange(11) / 10
_LEAST_CLUSTERS = 3


def pape(panel: Panel) -> Estimate:
    """The population average prescriptive effect: the covariance of choice and benefit."""
    return _centred_gain(panel, panel.policy - _mean_plan(panel, panel.policy))


def margin_bands(panel: Panel) -> list[MarginBand]:
    order = np.argsort(-panel.preferences, axis=2, kind="stable")
    plan = panel.single_arms[order[..., 0]] - panel.single_arms[order[..., 1]]
    margins = (plan * panel.preferences).sum(axis=2)
    ahead, through = _ranks(panel, -margins)  # the smallest margins first
    count = int(np.clip(panel.held_out.sum() // _PATIENTS_A_BAND, 2, _MAX_BANDS))
    band = np.minimum(panel.own(ahead + through) / 2 * count, count - 1).astype(np.int64)
    margin = panel.own(margins)
    return [_band(panel, plan, margin, band == index) for index in np.unique(band[panel.held_out])]


def _band(panel: Panel, plan: Floats, margin: Floats, among: Bools) -> MarginBand:
    held = margin[among & panel.held_out]
    effect = _gain_if_enough(panel, plan, among)
    return MarginBand(margin_from=held.min(), margin_to=held.max(), n=len(held), effect=effect)


def targeting(panel: Panel) -> dict[str, Targeting]:
    if not np.ptp(panel.preferences, axis=1).any():
        return {}
    return {label: _targeting(panel, arm) for arm, label in enumerate(panel.scores.trial.arms)}


def _targeting(panel: Panel, scarce: int) -> Targeting:
    others = np.where(panel.single_arms[scarce] == 1, -np.inf, panel.preferences)
    fallback = panel.single_arms[others.argmax(axis=2)]
    switch = panel.single_arms[scarce] - fallback
    ahead, through = _ranks(panel, panel.preferences[..., scarce] - others.max(axis=2))

    def weighted_benefit(weight: Floats) -> Estimate:
        return _centred_gain(panel, weight[..., None] * switch)

    def point(share: float) -> TargetingPoint:
        treated = np.clip((share - ahead) / (through - ahead), 0, 1)
        return TargetingPoint(
            share=share,
            lift=weighted_benefit(treated / share - 1) if 0 < share < 1 else None,
            value=panel.value(fallback + treated[..., None] * switch),
        )

    # The mean of -log(u) - 1 over the ranks that a patient's ties span.
    area_weight = (xlogy(ahead, ahead) - xlogy(through, through)) / (through - ahead)
    return Targeting(rate=weighted_benefit(area_weight), curve=list(map(point, _TARGETED_SHARES)))


def _centred_gain(panel: Panel, plan: Floats) -> Estimate:
    """The gain of a plan, taking how often it picks each arm from all patients.

    Otherwise a large average effect would add noise whenever chance put more high-priority
    patients in the holdout. The centred part is a covariance, and carries the interval.
    """
    rewards = panel.scores.rewards
    average_reward = panel.average(rewards)
    steady_part = np.broadcast_to(_mean_plan(panel, plan) @ average_reward, plan.shape[:2])
    offset = float(panel.average(panel.own(steady_part)))
    return panel.mean(plan, rewards - average_reward).shifted(offset).reported()


def _mean_plan(panel: Panel, plan: Floats) -> Floats:
    return np.average(plan, axis=1, weights=panel.scores.cohort.weight, keepdims=True)


def _ranks(panel: Panel, priority: Floats) -> tuple[Floats, Floats]:
    """Under each rule, the share of all patients ahead of each one, without and with its ties."""
    weight = panel.scores.cohort.weight
    ahead, through = np.empty_like(priority), np.empty_like(priority)
    for rule, row in enumerate(priority):
        _, place = np.unique(-row, return_inverse=True)
        edges = np.append(0, np.cumsum(np.bincount(place, weight))) / weight.sum()
        ahead[rule], through[rule] = (
            edges[place],
            np.maximum(edges[place + 1], edges[place] + 1e-12),
        )
    return ahead, through


def subgroups(panel: Panel) -> list[Subgroup]:
    return [
        _subgroup(panel, column, label, levels.codes == code)
        for column, levels in panel.scores.trial.subgroups.items()
        for code, label in [*enumerate(levels.labels), (-1, None)]
        if (levels.codes[panel.held_out] == code).any()
    ]


def _subgroup(panel: Panel, column: str, level: str | None, among: Bools) -> Subgroup:
    weight = panel.scores.cohort.weight[among & panel.held_out]
    shares = panel.average(panel.own(panel.policy), among)
    arms = {
        label: SubgroupArm(
            share=proportion(share, effective_size(weight)),
            gain=_gain_if_enough(panel, panel.policy - arm, among),
        )
        for label, share, arm in zip(
            panel.scores.trial.arms, shares, panel.single_arms, strict=True
        )
    }
    return Subgroup(column=column, level=level, n=len(weight), arms=arms)


def _gain_if_enough(panel: Panel, plan: Floats, among: Bools) -> Estimate | None:
    clusters = panel.scores.cohort.cluster[among & panel.held_out]
    if len(clusters) < FEW_PATIENTS or len(np.unique(clusters)) < _LEAST_CLUSTERS:
        return None
    return panel.gain(plan, among).reported()
