"""Weights for the candidates, from how well each predicts the folds that it did not see."""

from collections.abc import Mapping

import numpy as np
from scipy.special import softmax

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.contrast import Contrast
from owlrx.learning.auto.members import Members

TERMS = "terms"

# Out-of-fold loss is noisy, and the terms already average over many models, so they start ahead.
_PRIOR_OF_TERMS, _PRIOR_OF_OTHERS = 1.0, 0.12
_DRAWS = 2000
_LEAST_SHARE = 0.02


def blend_shares(
    candidates: Mapping[str, Members],
    x: Floats,
    contrast: Contrast,
    fold: Ints,
    rng: np.random.Generator,
) -> dict[str, float]:
    """The posterior mean of the shares, under a Dirichlet prior and the out-of-fold loss."""
    at = (np.arange(len(x)), fold, contrast.arm)
    unseen = np.array([members.scores(x)[at] for members in candidates.values()])
    precision, target = contrast.precision, contrast.target
    dispersion = ((precision * (target - unseen)) ** 2).sum(axis=1).min() / precision.sum() + 1e-6
    prior = [_PRIOR_OF_TERMS if name == TERMS else _PRIOR_OF_OTHERS for name in candidates]
    tried = rng.dirichlet(prior, _DRAWS)
    gram, moment = (unseen * precision) @ unseen.T, unseen @ (precision * target)
    fit = tried @ moment - (tried @ gram * tried).sum(axis=1) / 2
    shares = softmax(fit / dispersion) @ tried
    shares[shares < _LEAST_SHARE] = 0.0
    return dict(zip(candidates, (shares / shares.sum()).tolist(), strict=True))
