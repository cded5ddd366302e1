"""Many small linear effects, as one block with a shared variance that may be zero."""

import numpy as np

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.priors import P, draw_log_rows
from owlrx.nuisance.dictionary import Singles

_SIZES = np.array([0.0, 0.05, 0.1, 0.2, 0.4, 0.8])  # the block's SD, in SDs of the noise
_SIZE_PRIOR = np.array([0.2, 0.3, 0.3, 0.15, 0.05])


class DenseBlock:
    """The slopes of one contrast between arms, in every chain."""

    def __init__(self, design: Singles, precision: Singles, member: Ints, noise_sd: float) -> None:
        """`design` is (n, d), the centred features times each row's code for the contrast."""
        self.design = design
        _, first, member = np.unique(member, return_index=True, return_inverse=True)
        grams = [(design.T * weight) @ design for weight in precision[first]]
        spectrum, rotation = np.linalg.eigh(np.array(grams, dtype=np.float64))
        self.spectrum, self.rotation = spectrum.clip(min=0)[member], rotation[member]
        self.variances = (_SIZES * noise_sd) ** 2 / design.shape[1]
        self.rotated = np.zeros_like(self.spectrum)
        self.log_prior = np.log(np.append(P["dense0"], (1 - P["dense0"]) * _SIZE_PRIOR) + 1e-300)

    def update(
        self, residual: Singles, precision: Singles, dispersion: Floats, rng: np.random.Generator
    ) -> Floats:
        """Redraws the variance and the slopes, changing `residual`. Returns the slopes' mean."""
        moment = ((precision * residual) @ self.design)[:, None] @ self.rotation
        moment = (moment[:, 0] + self.spectrum * self.rotated) / dispersion[:, None]
        ratio = (self.spectrum / dispersion[:, None])[:, None] * self.variances[:, None]
        spread = self.variances[:, None] / (1 + ratio)
        evidence = (moment[:, None] ** 2 * spread - np.log1p(ratio)).sum(axis=2) / 2
        spread = spread[np.arange(len(spread)), draw_log_rows(evidence + self.log_prior, rng)]
        mean = moment * spread
        drawn = mean + np.sqrt(spread) * rng.standard_normal(mean.shape)
        residual -= self._slopes(drawn - self.rotated).astype(np.float32) @ self.design.T
        self.rotated = drawn
        return self._slopes(mean)

    def _slopes(self, rotated: Floats) -> Floats:
        return (self.rotation @ rotated[..., None])[..., 0]
