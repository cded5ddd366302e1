"""From thousands of averaged terms to the few that the decisions need."""

from dataclasses import dataclass

import numpy as np

from owlrx.arrays import Bools, Floats, Ints
from owlrx.learning.auto.members import ALL_ROWS, Members, intercepts

# Both are values, in standard errors of an arm's mean.
_LEAST_PROMISE = 0.45  # over the best single arm, or else everyone gets that arm
_TOLERANCE = 0.01  # what dropping terms may cost

_MOST_CANDIDATES = 300
_MOST_TERMS = 120


@dataclass(frozen=True)
class Audience:
    """The patients on whom the short rule must agree with the long one."""

    x: Floats
    stake: Floats  # how much a patient's scores count towards the value; sums to 1
    covariate_of: Ints
    standard_error: float


def compress(members: Members, audience: Audience) -> Members:
    """The member that saw all rows picks the terms, and every member is projected onto them."""
    scores, features = members.scores(audience.x), audience.x.shape[1]
    by_arm = np.tensordot(audience.stake, scores, 1)
    promise = audience.stake @ scores[:, ALL_ROWS].max(axis=1) - by_arm[ALL_ROWS].max()
    if promise < _LEAST_PROMISE * audience.standard_error:
        return intercepts(by_arm, features)
    size = np.abs(members.coefficients[:, ALL_ROWS]).max(axis=1)
    terms = members.terms.take(np.argsort(-size)[: min(_MOST_CANDIDATES, np.count_nonzero(size))])
    values = terms.values(audience.x)
    centres, level = values.mean(axis=1), scores.mean(axis=0)
    values -= centres[:, None]
    reads = _covariates_read(terms.features(), audience.covariate_of)
    chosen = _choose(values, reads, scores[:, ALL_ROWS], audience)
    kept = values[chosen]
    solved = np.linalg.solve(kept @ kept.T, kept @ scores.reshape(len(scores), -1))
    slopes = solved.astype(np.float64).reshape(len(chosen), *level.shape)
    constant = intercepts(level - np.tensordot(centres[chosen], slopes, 1), features)
    return Members.total([constant, Members(terms.take(chosen), slopes)])


def _covariates_read(features: Bools, covariate_of: Ints) -> Bools:
    reads = np.zeros((len(features), covariate_of.max() + 1), dtype=bool)
    term, feature = np.nonzero(features)
    reads[term, covariate_of[feature]] = True
    return reads


def _choose(values: Floats, reads: Bools, target: Floats, audience: Audience) -> Ints:
    """Orthogonal least squares, favouring terms that need no further covariate."""
    error = target - target.mean(axis=0)
    moment, squares = values @ error, np.einsum("tn,tn->t", values, values)
    floor = 1e-4 * squares + 1e-9
    basis = np.empty((_MOST_TERMS, len(target)))
    chosen: list[int] = []
    tolerance = _TOLERANCE * audience.standard_error
    while len(chosen) < _MOST_TERMS and _loss(target, target - error, audience.stake) > tolerance:
        further = reads[:, ~reads[chosen].any(axis=0)].sum(axis=1)
        merit = (moment**2).sum(axis=1) * (squares > floor) / (np.abs(squares) + floor)
        best = int((merit / (1 + further)).argmax())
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
    return np.array(chosen, dtype=np.int64)


def _loss(truth: Floats, scores: Floats, stake: Floats) -> float:
    """The value lost by choosing on `scores`, over every pair of arms: any may be ruled out."""
    first, second = np.triu_indices(truth.shape[1], 1)
    gap = truth[:, first] - truth[:, second]
    wrong = (gap > 0) != (scores[:, first] > scores[:, second])
    return float(np.mean(stake @ (np.abs(gap) * wrong)))
