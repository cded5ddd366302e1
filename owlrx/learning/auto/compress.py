"""From thousands of averaged terms to the few that the decisions need."""

import numpy as np

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.members import ALL_ROWS, Members, intercepts
from owlrx.learning.auto.priors import P

_MOST_CANDIDATES = 300
_MOST_TERMS = 120
_COST_OF_A_FEATURE = 1.0


def compress(members: Members, x: Floats, gain: Floats, tolerance: float) -> Members:
    """Adds terms until the decisions lose less than `tolerance` by the full average's account."""
    scores = members.scores(x)
    importance = np.abs(members.coefficients[:, ALL_ROWS]).max(axis=1)
    index = np.argsort(-importance)[: min(_MOST_CANDIDATES, max(1, np.count_nonzero(importance)))]
    terms = members.terms.take(index)
    values = terms.values(x)
    centres, level = values.mean(axis=1), scores.mean(axis=0)
    values -= centres[:, None]
    chosen = _forward(values, terms.features(), scores[:, ALL_ROWS], gain, tolerance)
    if not chosen:
        return intercepts(level, x.shape[1])
    kept = values[chosen]
    slopes = np.linalg.solve(kept @ kept.T, kept @ scores.reshape(len(x), -1)).reshape(
        -1, *level.shape
    )
    level = level - np.tensordot(centres[chosen], slopes, 1)
    return Members.total(
        [intercepts(level, x.shape[1]), Members(terms.take(np.array(chosen)), slopes)]
    )


def _forward(values, features, target, gain, tolerance) -> list[int]:
    error = target - target.mean(axis=0)
    moment, squares = values @ error, np.einsum("tn,tn->t", values, values)
    floor = 1e-4 * squares + 1e-9
    basis = np.empty((_MOST_TERMS, len(target)))
    chosen: list[int] = []
    while len(chosen) < _MOST_TERMS and decision_loss(target, target - error, gain) > tolerance:
        new = features[:, ~features[chosen].any(axis=0)].sum(axis=1)
        merit = (
            (moment**2).sum(axis=1)
            * (squares > floor)
            / (np.abs(squares) + floor)
            / (1 + _COST_OF_A_FEATURE * new)
        )
        best = int(merit.argmax())
        if merit[best] <= 0:
            break
        earlier = basis[: len(chosen)]
        direction = values[best] - (earlier @ values[best]) @ earlier
        basis[len(chosen)] = direction = direction / np.linalg.norm(direction)
        overlap, step = values @ direction, direction @ error
        error -= np.outer(direction, step)
        moment -= np.outer(overlap, step)
        squares -= overlap**2
        chosen.append(best)
    return chosen


def decision_loss(truth: Floats, scores: Floats, gain: Floats) -> float:
    """The value lost by choosing on `scores`, averaged over the choices between two arms."""
    first, second = np.triu_indices(truth.shape[1], 1)
    gap = truth[:, first] - truth[:, second]
    wrong = (gap > 0) != (scores[:, first] > scores[:, second])
    return float(np.mean(gain @ (np.abs(gap) * wrong)) / len(gain))
