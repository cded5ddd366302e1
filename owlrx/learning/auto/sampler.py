"""Averages over sums of a few simple terms, each sum weighted by its posterior probability.

A term is a product of up to three shapes, times a contrast between arms. Each step takes one
term, perhaps drops a factor, and redraws from all the shapes of all the variables at once. The
chains of all folds advance together, as the rows of one array.
"""

from itertools import combinations

import numpy as np
from scipy.linalg import helmert

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.dense import DenseBlock
from owlrx.learning.auto.members import (
    ALL_ROWS,
    MEMBERS,
    Members,
    clipped_lines,
    intercepts,
    training_rows,
)
from owlrx.learning.auto.priors import *
from owlrx.learning.auto.screening import Screen
from owlrx.learning.problem import Run
from owlrx.nuisance.dictionary import Singles
from owlrx.nuisance.shapes import FAMILIES, LINE
from owlrx.rules.products import FACTORS

_MOST_DENSE = 150
_FRESH_START = 0.75


def sample_terms(x, screen: Screen, fold: Ints, rng: np.random.Generator, run: Run) -> Members:
    n, K = len(x), screen.contrast.n_arms
    per_fold, full = P["chains"] if n < 5000 else (1, 3)
    member = np.repeat(np.arange(MEMBERS), [per_fold] * ALL_ROWS + [full])
    slots = int(P["L"] * max(1, (min(n, 50000) / 1000) ** 0.3) * (K - 1) ** 0.5)
    sweeps = int(P["steps"] / P["L"])
    chains = Chains(screen, fold, member, slots, rng)
    features = np.sort(np.argsort(-screen.feature_prior)[:_MOST_DENSE])
    centre = np.average(x[:, features], axis=0, weights=screen.contrast.precision)
    basis = helmert(K) * K**0.5
    blocks = [
        DenseBlock(
            ((x[:, features] - centre) * code[:, None]).astype(np.float32),
            chains.precision,
            member,
            chains.noise_sd,
        )
        for code in basis[:, screen.contrast.arm]
    ]
    slopes = np.zeros((len(member), len(features), K))
    level = np.zeros((len(member), K))
    factors, coefficients = [], []
    burn = sweeps // 4
    for sweep in range(sweeps):
        run.progress(sweep / sweeps, "searching for effect modifiers")
        mean = chains.update_level()
        keep = sweep >= burn
        level += keep * mean
        for slot in range(slots):
            coefficient, offset = chains.update_term(slot)
            if keep:
                factors.append(chains.factors[slot].copy())
                coefficients.append(coefficient)
                level -= coefficient * offset[:, None]
        if sweep >= burn - 2:
            for block, code in zip(blocks, basis):
                mean = block.update(chains.residual, chains.precision, chains.dispersion, rng)
                slopes += keep * mean[..., None] * code
    share = (member == np.arange(MEMBERS)[:, None]) / np.bincount(member)[:, None] / (sweeps - burn)
    flat = np.concatenate(factors)
    size = screen.dictionary.one + 1
    _, first, place = np.unique(
        np.ravel_multi_index(flat.T, (size,) * 3), return_index=True, return_inverse=True
    )
    total = np.zeros((len(first), MEMBERS, K))
    owner = np.tile(member, len(factors))
    np.add.at(total, (place, owner), np.concatenate(coefficients) * share.max(axis=1)[owner, None])
    return Members.total(
        [
            intercepts(share @ level, x.shape[1]),
            Members(screen.dictionary.terms(flat[first]), total),
            Members(
                clipped_lines(np.eye(x.shape[1])[features], -centre),
                np.einsum("mc,cdk->dmk", share, slopes),
            ),
        ]
    )


def arm_contrasts(n_arms: int) -> Floats:
    """Each arm against the rest and each pair against each other, with a mean square of 1."""
    arms = np.eye(n_arms)
    pairs = [first - second for first, second in combinations(arms, 2)]
    contrasts = np.array(pairs if n_arms == 2 else [*(arms - 1 / n_arms), *pairs])
    return contrasts / contrasts.std(axis=1, keepdims=True)


class Chains:
    def __init__(self, screen: Screen, fold: Ints, member: Ints, slots: int, rng) -> None:
        contrast, self.dictionary, self.rng = screen.contrast, screen.dictionary, rng
        count, n = len(member), len(fold)
        self.chain = np.arange(count)
        self.noise_sd = contrast.standard_error * contrast.effective_size**0.5
        self.precision = (training_rows(fold)[member] * contrast.precision).astype(np.float32)
        self.residual = np.tile(contrast.target.astype(np.float32), (count, 1))
        self.arms = np.eye(contrast.n_arms, dtype=np.float32)[contrast.arm]
        self.contrasts = arm_contrasts(contrast.n_arms)
        self.codes = self.contrasts[:, contrast.arm].astype(np.float32)
        self.level = np.zeros((count, contrast.n_arms))
        self.dispersion = np.ones(count)
        self.factors = np.full((slots, count, FACTORS), self.dictionary.one)
        self.direction = np.zeros((slots, count), dtype=np.int64)
        self.size = np.zeros((slots, count), dtype=np.int64)
        self.fitted = np.zeros((slots, count, n), dtype=np.float32)
        self.variances = (EFFECT_SIZES * self.noise_sd) ** 2
        self.variable_prior, self.pairing = screen.prior, screen.pairing[member]
        self.shape_prior = shape_prior(self.dictionary.family)
        self.order_odds = np.array([1.0, P["o2"], P["o3"]])

    def update_level(self) -> Floats:
        weighted = self.precision * self.residual
        self.dispersion = (
            np.einsum("cn,cn->c", weighted, weighted) / (self.precision.sum(axis=1) + 1e-20) + 1e-4
        )
        information = self.precision @ self.arms + 1e-2 / self.noise_sd**2
        step = weighted @ self.arms / information
        noise = self.rng.standard_normal(step.shape) * np.sqrt(
            self.dispersion[:, None] / information
        )
        mean = self.level + step
        self.level = mean + noise
        self.residual -= (step + noise).astype(np.float32) @ self.arms.T
        return mean - mean.mean(axis=1, keepdims=True)

    def update_term(self, slot: int) -> tuple[Floats, Floats]:
        self.residual += self.fitted[slot]
        parent = self._choose_parent(slot)
        values = self.dictionary.products(parent)
        code = self.codes[self.direction[slot]]
        score = self.precision * code
        weight = score * code
        score *= self.residual
        total = weight.sum(axis=1) + 1e-20
        score -= weight * (score.sum(axis=1) / total)[:, None]
        variance = self.variances[self.size[slot]]
        moment, squares = self.dictionary.moments(
            score * (np.sqrt(variance / 2) / self.dispersion).astype(np.float32)[:, None],
            weight * (variance / self.dispersion).astype(np.float32)[:, None],
            values,
        )
        unit, active = self._choose_unit(slot, parent, moment, squares)
        factors = np.sort(np.column_stack([parent, unit]), axis=1)
        factors[~active] = self.dictionary.one
        self.factors[slot] = factors
        values *= self.dictionary.values(unit)
        offset = np.einsum("cn,cn->c", values, weight) / total
        values -= offset[:, None]
        return self._draw_coefficient(slot, values, active), offset

    def _choose_parent(self, slot: int) -> Ints:
        one, rng, count = self.dictionary.one, self.rng, len(self.chain)
        factors = self.factors[slot].copy()
        order = (factors != one).sum(axis=1)
        coin, which = rng.random((2, count))
        drop = (coin < 0.5) | (order == FACTORS)
        factors[drop, (which * order).astype(int)[drop]] = one
        factors.sort(axis=1)
        idle = order == 0
        paired = idle & (coin > _FRESH_START)
        factors[paired, 0] = draw_rows(self.pairing, rng)[paired] * self.dictionary.n_shapes + LINE
        self.size[slot, idle] = EFFECT_PRIOR.cumsum()[:-1].searchsorted(which[idle])
        self.direction[slot, idle] = rng.integers(len(self.contrasts), size=count)[idle]
        return factors[:, :-1]

    def _choose_unit(self, slot, parent, moment: Singles, squares: Singles):
        dictionary, chain = self.dictionary, self.chain
        squares += 1
        np.reciprocal(squares, out=squares)
        exponent = np.square(moment, out=moment)
        exponent *= squares
        top = exponent.max(axis=0).max(axis=1)
        exponent -= top[:, None]
        ratio = np.exp(np.maximum(exponent, -60, out=exponent), out=exponent)
        ratio *= np.sqrt(squares, out=squares)
        variables, shapes, odds = self._priors(slot)
        order = (parent != dictionary.one).sum(axis=1)
        mass = (ratio.transpose(1, 0, 2) @ shapes.astype(np.float32)[..., None])[..., 0].astype(
            np.float64
        )
        mass[:, :-1] *= variables * self.order_odds[order][:, None]
        mass[:, -1] *= order > 0
        first = np.minimum(parent[:, 0] // dictionary.n_shapes, dictionary.n_variables - 1)
        is_line = (order == 1) & (parent[:, 0] % dictionary.n_shapes == LINE)
        paired = (
            (1 - _FRESH_START)
            * self.pairing[chain, first]
            / (variables[chain, first] * shapes[:, LINE])
        )
        idle = (
            2
            * np.where(order == 0, _FRESH_START, is_line * paired)
            / odds
            * np.exp(-top.astype(np.float64))
        )
        variable = draw_rows(np.column_stack([mass, idle]), self.rng)
        extended = variable < dictionary.n_variables
        shape = draw_rows(ratio[variable * extended, chain] * shapes, self.rng)
        return np.where(
            extended, variable * dictionary.n_shapes + shape, dictionary.one
        ), variable <= dictionary.n_variables

    def _priors(self, slot: int):
        dictionary, count = self.dictionary, len(self.chain)
        self.factors[slot] = dictionary.one
        present = self.factors != dictionary.one
        owner = np.nonzero(present)[1]
        variable, shape = np.divmod(self.factors[present], dictionary.n_shapes)
        V, F = dictionary.n_variables, len(FAMILIES)
        by_variable = np.bincount(owner * V + variable, minlength=count * V).reshape(count, V)
        by_family = np.bincount(owner * F + dictionary.family[shape], minlength=count * F).reshape(
            count, F
        )
        used = by_family.sum(axis=1, keepdims=True)
        variables = (P["av"] * self.variable_prior + by_variable) / (P["av"] + used)
        families = (P["af"] * FAMILY_PRIOR + by_family) / (P["af"] + used)
        terms = present[..., 0].sum(axis=0)
        odds = np.where(terms == 0, P["first"], P["more"]) * (terms + 1) / (len(present) - terms)
        return variables, families[:, dictionary.family] * self.shape_prior, odds

    def _draw_coefficient(self, slot: int, values: Singles, active) -> Floats:
        weighted = self.precision * values
        scale = 1 / self.dispersion[:, None]
        moment = ((weighted * self.residual) @ self.arms) @ self.contrasts.T * scale
        squares = ((weighted * values) @ self.arms) @ (self.contrasts**2).T * scale
        ratio = 1 + squares[..., None] * self.variances
        spread = self.variances / ratio
        mean = moment[..., None] * spread
        evidence = (mean * moment[..., None] - np.log(ratio)) / 2 + np.log(EFFECT_PRIOR)
        pick = draw_log_rows(evidence.reshape(len(values), -1), self.rng)
        direction, size = self.direction[slot], self.size[slot] = np.divmod(pick, len(EFFECT_SIZES))
        chosen = (self.chain, direction, size)
        mean = mean[chosen] * active
        drawn = mean + np.sqrt(spread[chosen]) * self.rng.standard_normal(len(values)) * active
        values *= drawn.astype(np.float32)[:, None]
        np.multiply(values, self.codes[direction], out=self.fitted[slot])
        self.residual -= self.fitted[slot]
        return mean[:, None] * self.contrasts[direction]
