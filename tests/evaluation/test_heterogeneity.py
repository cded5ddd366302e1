"""PAPE, margin bands, targeting and subgroups, for a rule that knows the true means."""

import numpy as np
import polars as pl
import pytest

from owlrx.evaluation import heterogeneity
from owlrx.evaluation.panel import Panel
from owlrx.evaluation.scores import doubly_robust
from owlrx.simulation.designs_kinds import THREE_ARMS
from tests.evaluation.builders import LINEAR, covers, draw, panel_with, scores_of


@pytest.fixture(scope="module")
def patients():
    return draw(LINEAR, n=3000)


@pytest.fixture(scope="module")
def panel(patients):
    side = pl.when(pl.col("x1") > 0).then(pl.lit("right")).otherwise(pl.lit("left"))
    side = pl.when(pl.col("id") <= 5).then(pl.lit("tiny")).when(pl.col("id") > 50).then(side)
    frame = patients.to_frame().with_columns(side=side)
    return panel_with(scores_of(LINEAR, frame, subgroups=["side"]), patients.means)


def without_noise(scores, patients):
    outcome = scores.cohort.of_own_arm(patients.means)
    exact = doubly_robust(scores.trial, scores.cohort, outcome, patients.means)
    return panel_with(exact, patients.means)


def plain_pape(values, choices):
    at_random = sum(np.mean(choices == arm) * values[:, arm].mean() for arm in (0, 1))
    return values[np.arange(len(values)), choices].mean() - at_random


def plain_lifts(values, priority):
    benefit = (values[:, 1] - values[:, 0])[np.argsort(-priority)]
    return np.cumsum(benefit) / np.arange(1, len(benefit) + 1) - benefit.mean()


def test_pape_is_the_gain_over_the_same_shares_at_random(panel):
    expected = plain_pape(panel.scores.values, panel.choices[0])
    assert heterogeneity.pape(panel).estimate == pytest.approx(expected)


def test_the_targeting_curve_and_its_area_match_a_plain_sort(panel, patients):
    lifts = plain_lifts(panel.scores.values, np.diff(patients.means)[:, 0])
    found = heterogeneity.targeting(panel)["1"]
    assert found.rate.estimate == pytest.approx(lifts.mean(), abs=0.002)
    for point in found.curve[1:-1]:
        assert point.lift.estimate == pytest.approx(lifts[round(point.share * 3000) - 1])


def test_the_budget_curve_runs_between_the_arms_and_peaks_at_the_rule(panel):
    values = [point.value.estimate for point in heterogeneity.targeting(panel)["1"].curve]
    assert [values[0], values[-1]] == pytest.approx(panel.scores.values.mean(axis=0))
    assert max(values) == pytest.approx(panel.value(panel.policy).estimate, abs=0.02)


def test_pape_and_rate_cover_the_truth_on_a_holdout():
    population = draw(LINEAR, 1, 200_000).means
    pape = plain_pape(population, population.argmax(axis=1))
    rate = plain_lifts(population, np.diff(population)[:, 0]).mean()
    covered = []
    for seed in range(40):
        patients = draw(LINEAR, seed + 2, 400)
        scores = scores_of(LINEAR, patients.to_frame())
        panel = panel_with(scores, patients.means, np.arange(400) < 160)
        found = heterogeneity.pape(panel), heterogeneity.targeting(panel)["1"].rate
        covered.append(list(map(covers, found, (pape, rate))))
    assert np.mean(covered, axis=0).min() >= 0.9


def test_effects_grow_with_the_margin(panel, patients):
    fifths = np.sort(np.abs(np.diff(patients.means)), axis=0).reshape(5, 600)
    exact = heterogeneity.margin_bands(without_noise(panel.scores, patients))
    assert [band.effect.estimate for band in exact] == pytest.approx(fifths.mean(axis=1))
    assert [band.margin_to for band in exact] == pytest.approx(fifths.max(axis=1))
    bands = heterogeneity.margin_bands(panel)
    assert bands[0].effect.upper < bands[2].effect.lower < bands[4].effect.lower


def test_tied_priorities_do_not_depend_on_the_order_of_rows(panel, patients):
    two_levels = np.outer(patients.x[:, 1] < 0, [0, 1])
    found = heterogeneity.targeting(panel_with(panel.scores, two_levels))["1"]
    assert found.curve[1].lift.estimate == pytest.approx(found.curve[4].lift.estimate)
    assert len(heterogeneity.margin_bands(panel_with(panel.scores, two_levels))) == 2


def test_folds_that_each_give_one_arm_show_no_targeting(panel):
    by_fold = np.eye(2)[[0, 1, 1, 0, 1]][:, None].repeat(3000, axis=1)
    constant = Panel(panel.scores, by_fold, panel.scores.cohort.fold)
    assert heterogeneity.targeting(constant) == {}
    assert heterogeneity.pape(constant).estimate == pytest.approx(0)


def test_with_three_arms_those_who_miss_a_scarce_arm_get_their_next_best():
    patients = draw(THREE_ARMS)
    scores = scores_of(THREE_ARMS, patients.to_frame())
    curve = heterogeneity.targeting(without_noise(scores, patients))["2"].curve
    assert curve[0].value.estimate == pytest.approx(patients.means[:, :2].max(axis=1).mean())
    assert curve[-1].value.estimate == pytest.approx(patients.means[:, 2].mean())


def test_subgroups_have_their_own_gains_and_shares(panel, patients):
    groups = {group.level: group for group in heterogeneity.subgroups(panel)}
    assert list(groups) == ["left", "right", "tiny", None]
    assert (groups["tiny"].n, groups[None].n, groups["tiny"].arms["1"].gain) == (5, 45, None)
    means = patients.means[50:][patients.x[50:, 0] > 0]
    right = groups["right"].arms["1"]
    assert right.share.estimate == pytest.approx(means.argmax(axis=1).mean())
    assert covers(right.gain, (means.max(axis=1) - means[:, 1]).mean())
    assert right.gain.lower > groups["left"].arms["1"].gain.upper
