"""Slow, plain second implementations of the paper's formulas, a patient and a neuron at a time."""

from math import exp, log

import numpy as np


def ramp(u):
    if u >= 1:
        return 0.0
    if u >= 0:
        return (1 - u) ** 2
    return 2 - (1 + u) ** 2 if u >= -1 else 2.0


LOSSES = {
    "logistic": lambda u: log(1 + exp(-u)),
    "exponential": lambda u: exp(-u),
    "hinge": lambda u: max(0.0, 1 - u),
    "truncated_logistic": lambda u: min(log(1 + exp(-u)), 1.0),
    "smooth_ramp": ramp,
}


def network_scores(layers, patient):
    values = list(patient)
    for depth, (weights, biases) in enumerate(layers, start=1):
        values = [
            sum(weights[i][j] * value for i, value in enumerate(values)) + biases[j]
            for j in range(len(biases))
        ]
        values = values if depth == len(layers) else [max(0.0, value) for value in values]
    return values


def risk(layers, x, weights, loss="logistic"):
    total = 0.0
    for patient, counts in zip(x, weights, strict=True):
        scores = network_scores(layers, patient)
        if len(scores) == 2:
            f = scores[1] - scores[0]
            total += counts[1] * LOSSES[loss](f) + counts[0] * LOSSES[loss](-f)
        else:
            normalizer = log(sum(exp(score) for score in scores))
            total += sum(c * (normalizer - s) for c, s in zip(counts, scores, strict=True))
    return total / len(x)


def central_differences(function, point, step=1e-6):
    slopes = [function(point + move) - function(point - move) for move in step * np.eye(len(point))]
    return np.array(slopes) / (2 * step)
