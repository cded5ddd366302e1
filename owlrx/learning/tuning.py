"""Picks among a path's candidates on the tuning rows, and the simpler where they cannot tell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from owlrx.arrays import Floats, Ints
from owlrx.learning.losses import Loss, score_basis
from owlrx.learning.noise import squared_totals
from owlrx.learning.path import Candidate

STANDARD_ERRORS = 0.75

# From scores (candidates, patients, K) to each patient's cost (candidates, patients).
Criterion = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Judge:
    """The tuning rows, and what they measure."""

    x: Floats
    cluster: Ints
    criterion: Criterion
    adds_penalty: bool = False

    def costs(self, candidates: list[Candidate]) -> Floats:
        costs = self.criterion(np.stack([each.rule.scores(self.x) for each in candidates]))
        return costs + self.adds_penalty * np.array([[each.penalty_term] for each in candidates])


def pick_simplest(costs: Floats, cluster: Ints) -> int:
    """The first candidate that the best one does not clearly beat, patient for patient."""
    if len(np.unique(cluster)) < 2:
        return 0
    excess = costs - costs[costs.mean(axis=1).argmin()]
    mean = excess.mean(axis=1)
    error = np.sqrt(squared_totals((excess - mean[:, None]).T, cluster)) / costs.shape[1]
    return int(np.argmax(mean <= STANDARD_ERRORS * error + 1e-9))


def lost_value(gains: Floats) -> Criterion:
    """Minus the estimated gain on the recommended arm."""
    return lambda scores: -gains[np.arange(len(gains)), scores.argmax(axis=2)]


def squared_error(gains: Floats) -> Criterion:
    return lambda scores: ((scores - gains) ** 2).mean(axis=2) / 2


def weighted_loss(weights: Floats, loss: Loss) -> Criterion:
    def criterion(scores: Floats) -> Floats:
        f = 2 * score_basis(weights.shape[1]) @ scores.mT
        by_arm = loss.by_arm(torch.tensor(f)).clamp(max=1e100).numpy()
        return (by_arm * weights.T).sum(axis=1)

    return criterion
