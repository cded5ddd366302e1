"""What is believed of treatment effects before the data are seen."""

import numpy as np

from owlrx.arrays import Floats, Ints

P = dict(
    vars=24,
    prog=0.5,
    risk=0.06,
    linkbonus=1.0,
    first=0.7,
    more=0.6,
    o2=0.6,
    o3=0.4,
    av=4.0,
    af=3.0,
    steps=160,
    L=6,
    chains=(2, 6),
    dense0=0.7,
    gate=0.2,
    tol=0.01,
    net=1,
    netsteps=100,
    lr=0.04,
    pen=(0.5, 2.0),
    H=12,
    k=6,
    temp=1.0,
    pn=0.3,
    pc=0.0,
)

FAMILY_PRIOR = np.array([0.36, 0.12, 0.12, 0.1, 0.3])  # in the order of shapes.FAMILIES

# A term's SD, in SDs of the noise.
EFFECT_SIZES = np.array([0.03, 0.06, 0.12, 0.24, 0.48, 1.0, 3.0])
EFFECT_PRIOR = np.array([0.08, 0.2, 0.3, 0.25, 0.12, 0.04, 0.01])


def shape_prior(family: Ints) -> Floats:
    """Each shape's share of its family."""
    return 1 / np.bincount(family)[family]


def draw_rows(weights: Floats, rng: np.random.Generator) -> Ints:
    """One index for each row of `weights`, with chances in proportion to them."""
    totals = weights.cumsum(axis=1, dtype=np.float64)
    return (totals > totals[:, -1:] * rng.random((len(totals), 1))).argmax(axis=1)


def draw_log_rows(log_weights: Floats, rng: np.random.Generator) -> Ints:
    return (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=1)
