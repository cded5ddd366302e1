"""The weighted-classification network, for all folds and penalties as one batch."""

import numpy as np

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.contrast import Contrast
from owlrx.learning.auto.members import MEMBERS, Members, clipped_lines, intercepts, training_rows
from owlrx.learning.auto.priors import P
from owlrx.learning.problem import Run

_BATCH = 1024


def train_networks(x, inputs: Ints, contrast: Contrast, fold: Ints, rng, run: Run) -> list[Members]:
    """`inputs` is (MEMBERS, k): the features that each member may read."""
    n, K, H, k = len(x), contrast.n_arms, P["H"], inputs.shape[1]
    pens = np.array(P["pen"])
    Q = len(pens)
    X = np.ones((MEMBERS, 1, k + 1, n), dtype=np.float32)
    X[:, 0, :k] = x.T[inputs]
    level = np.bincount(contrast.arm, contrast.precision * contrast.target, K) / np.bincount(
        contrast.arm, contrast.precision, K
    )
    signed = contrast.precision * contrast.target
    unit = np.abs(signed).sum() / contrast.precision.sum()
    rows = training_rows(fold)
    signed = signed * rows
    signed = (signed / np.abs(signed).mean(axis=1, keepdims=True)).astype(np.float32)[:, None, None]
    hot = np.eye(K, dtype=np.float32)[:, contrast.arm]
    theta = np.zeros((MEMBERS, Q, H * (k + 1) + K * H + K), dtype=np.float32)
    grad = np.zeros_like(theta)

    def views(t):
        return (
            t[..., : H * (k + 1)].reshape(MEMBERS, Q, H, k + 1),
            t[..., H * (k + 1) : -K].reshape(MEMBERS, Q, K, H),
            t[..., -K:, None],
        )

    W, V, c = views(theta)
    gW, gV, gc = views(grad)
    W[:] = rng.standard_normal(W.shape) * 0.5 / k**0.5
    V[:] = rng.standard_normal(V.shape) * 0.1
    lam = (pens / contrast.effective_size**0.5).astype(np.float32)[:, None, None]
    m1, m2 = np.zeros_like(theta), np.zeros_like(theta)
    steps = int(P["netsteps"] * max(1, min(n, 50000) / _BATCH) ** 0.5)
    order = rng.permutation(n)
    X, signed, hot = X[..., order], signed[..., order], hot[:, order]
    batches = max(1, round(n / _BATCH))
    data = [
        (
            np.ascontiguousarray(X[..., b::batches]),
            signed[..., b::batches] * (batches / n),
            hot[:, b::batches].copy(),
        )
        for b in range(batches)
    ]
    for step in range(steps):
        xb, sb, hb = data[step % batches]
        h = W @ xb
        np.maximum(h, 0, out=h)
        f = V @ h
        f += c
        f *= np.sign(sb)
        p = np.exp(f.clip(-30, 30))
        p /= p.sum(axis=2, keepdims=True)
        p -= hb
        p *= sb
        gV[:] = p @ h.swapaxes(2, 3)
        gc[:] = p.sum(axis=3, keepdims=True)
        back = V.swapaxes(2, 3) @ p
        back *= h > 0
        gW[:] = back @ xb.swapaxes(2, 3)
        w = W[..., :k]
        gW[..., :k] += (
            lam * P.get("grp", 0.3) * w / np.sqrt((w * w).sum(axis=2, keepdims=True) + 1e-4)
            + lam * P.get("l2", 0.2) * w
        )
        gV += lam * P.get("l2", 0.2) * V
        m1 += 0.1 * (grad - m1)
        m2 += 0.02 * (grad * grad - m2)
        rate = (
            P["lr"]
            * min(1, 2.5 * (1 - step / steps))
            * (1 - 0.98 ** (step + 1)) ** 0.5
            / (1 - 0.9 ** (step + 1))
        )
        theta -= rate * m1 / (np.sqrt(m2) + 1e-6)
    out = []
    for q in range(Q):
        w = W[:, q, :, :k].astype(np.float64)
        norm = np.sqrt((w**2).sum(axis=1, keepdims=True))
        w *= norm > 0.05 * norm.max(axis=2, keepdims=True)
        weights = np.zeros((MEMBERS, H, x.shape[1]))
        coef = np.zeros((MEMBERS, H, MEMBERS, K))
        for m in range(MEMBERS):
            weights[m][:, inputs[m]] = w[m]
            coef[m, :, m] = V[m, q].T
        net = Members(
            clipped_lines(weights.reshape(-1, x.shape[1]), W[:, q, :, k].ravel(), 0.0),
            coef.reshape(-1, MEMBERS, K),
        )
        net = Members.total([intercepts(c[:, q, :, 0].astype(np.float64), x.shape[1]), net])
        net = Members(net.terms, net.coefficients - net.coefficients.mean(axis=2, keepdims=True))
        f = net.scores(x)[np.arange(n), :, contrast.arm].T
        wf = f * rows * contrast.precision
        scale = np.minimum(unit, (wf @ contrast.target) / ((wf * f).sum(axis=1) + 1e-12))
        out.append(Members(net.terms, net.coefficients * scale[:, None]))
    return out
