"""A general outcome model: adaptive ridge on the features, plus the nonlinear terms that the data
call for, through a link that the data choose."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from owlrx.arrays import Floats, Ints
from owlrx.nuisance import growth, ridge
from owlrx.nuisance.dictionary import Dictionary
from owlrx.nuisance.links import Exponential, Link, Logistic
from owlrx.nuisance.spread import fit_variance
from owlrx.rules.products import FACTORS, Terms

_MOST_FEATURES = 1000
_MOST_ROUNDS = 14
_ROWS_PER_TERM = 12
_MOST_TERMS = 60
_LEADING_FEATURES = 5
_EVIDENCE_TO_STAY = 6.0  # chi-squared
_SETTLED = 3.0  # the squared length of a step, in standard errors
_FLAT_PRIOR = 100.0


def fit_regression(
    x: Floats, y: Floats, weight: Floats, rng: np.random.Generator, cluster: Ints | None = None
) -> Callable[[Floats], Floats]:
    """A function that predicts y's mean. Its predictions stay within the range of y."""
    return fit_outcome(x, y, weight, rng, cluster).predict


@dataclass(frozen=True)
class Scaler:
    """Picks features, holds them within their training range and gives them standard units."""

    columns: Ints
    low: Floats
    high: Floats
    mean: Floats
    sd: Floats

    @classmethod
    def fit(cls, x: Floats, y: Floats, modifiers: int) -> "Scaler":
        low, high, mean, sd = x.min(axis=0), x.max(axis=0), x.mean(axis=0), x.std(axis=0)
        columns = np.flatnonzero(high - low > 1e-12)
        if len(columns) > _MOST_FEATURES:
            relevance = np.abs((y - y.mean()) @ x) / (sd + 1e-12)
            relevance[len(sd) - modifiers :] = np.inf
            columns = np.sort(columns[np.argsort(-relevance[columns])[:_MOST_FEATURES]])
        return cls(columns, low[columns], high[columns], mean[columns], sd[columns])

    def __call__(self, x: Floats) -> Floats:
        return (x[:, self.columns].clip(self.low, self.high) - self.mean) / self.sd


@dataclass(frozen=True)
class OutcomeModel:
    scaler: Scaler
    terms: Terms
    coefficients: Floats  # the intercept's, the features', then the terms'
    link: Link
    centre: float
    scale: float
    limits: tuple[float, float]
    leverage: Floats  # (n,) each training row's pull on its own prediction
    evidence: Floats  # (d,) the chi-squared of each feature's line
    influence: Floats  # (d,) the largest chi-squared among a feature's line and terms

    def index(self, x: Floats) -> Floats:
        features = self.scaler(x)
        intercept, slopes, rest = np.split(self.coefficients, [1, 1 + features.shape[1]])
        return intercept + features @ slopes + self.terms.combine(features, rest)

    def predict(self, x: Floats) -> Floats:
        return self.mean(self.index(x))

    def mean(self, index: Floats) -> Floats:
        return (self.centre + self.scale * self.link.mean(index)).clip(*self.limits)

    def slopes(self) -> Floats:
        """(d,) the index's linear part, per unit of each feature."""
        slopes = np.zeros(len(self.evidence))
        columns = self.scaler.columns
        slopes[columns] = self.coefficients[1 : 1 + len(columns)] / self.scaler.sd
        return slopes


def fit_outcome(
    x: Floats,
    y: Floats,
    weight: Floats,
    rng: np.random.Generator,
    cluster: Ints | None = None,
    *,
    modifiers: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> OutcomeModel:
    """The last `modifiers` columns, such as the arms, are always tried in interactions."""
    scaler = Scaler.fit(x, y, modifiers)
    centre, scale = float(y.mean()), float(y.std()) or 1.0
    fitter = _Fitter(scaler(x), (y - centre) / scale, weight / weight.mean(), cluster, rng)
    always = np.flatnonzero(scaler.columns >= x.shape[1] - modifiers)
    fitter.run(always, progress)
    evidence, influence = np.zeros((2, x.shape[1]))
    evidence[scaler.columns], influence[scaler.columns] = fitter.evidence_by_feature()
    return OutcomeModel(
        scaler,
        fitter.dictionary.terms(fitter.terms),
        fitter.coefficients,
        fitter.link,
        centre,
        scale,
        (float(y.min()), float(y.max())),
        fitter.leverage(),
        evidence,
        influence,
    )


class _Fitter:
    """Alternates Gauss-Newton steps with changes to the link, the variances and the terms."""

    def __init__(
        self, x: Floats, y: Floats, weight: Floats, cluster: Ints | None, rng: np.random.Generator
    ) -> None:
        n, d = x.shape
        self.x, self.y = x, y
        # Unequal weights carry less information than their sum: Kish's effective sample size.
        self.weight = weight / np.mean(weight**2)
        self.clusters = _cluster_sums(cluster)
        self.dictionary = Dictionary.build(x, np.eye(d), rng)
        self.terms = np.empty((0, FACTORS), dtype=np.int64)
        self.lines = slice(1, 1 + d)
        self.design = np.vstack([np.ones(n), x.T])
        self.prior = np.append(_FLAT_PRIOR, np.full(d, 0.5 / max(d, 1)))
        self.coefficients = np.zeros(1 + d)
        self.covariance = np.diag(self.prior)
        self.information = np.zeros(n)
        self.variance = np.ones(n)
        self.link: Link = Exponential()
        if len(np.unique(y)) == 2:
            self.link = Logistic(float(y.min()), float(y.max()))
            self.coefficients[0] = np.log(-y.min() / y.max())

    def run(self, always: Ints, progress: Callable[[float], None]) -> None:
        searching = self.x.shape[1] > 0
        self._step()
        for round_ in range(_MOST_ROUNDS):
            progress(round_ / _MOST_ROUNDS)
            self._refit_noise_and_link()
            moved = self._step()
            searching = searching and (self._grow(always) or moved > 10 * _SETTLED)
            if not searching and moved < _SETTLED:
                return
        self._step()

    def leverage(self) -> Floats:
        return np.einsum("pn,pn->n", self.covariance @ self.design, self.design) * self.information

    def evidence_by_feature(self) -> tuple[Floats, Floats]:
        evidence = self._evidence()
        of_terms = evidence[self.lines.stop :, None] * self.dictionary.terms(self.terms).features()
        return evidence[self.lines], np.vstack([evidence[self.lines], of_terms]).max(axis=0)

    def _evidence(self) -> Floats:
        return self.coefficients**2 / self.covariance.diagonal()

    def _index(self) -> Floats:
        return self.coefficients @ self.design

    def _linearize(self) -> Floats:
        """Sets each row's information, and returns its score."""
        index = self._index()
        slope = self.link.slope(index)
        if isinstance(self.link, Logistic):
            self.variance = slope * (self.link.high - self.link.low)
        self.information = self.weight * slope**2 / self.variance
        return self.weight * slope * (self.y - self.link.mean(index)) / self.variance

    def _step(self) -> float:
        """One Gauss-Newton step. Returns its squared length in standard errors."""
        score = self._linearize()
        rooted = self.design * np.sqrt(self.information)
        gram = rooted @ rooted.T
        moment = self.design @ score + gram @ self.coefficients
        posterior = ridge.solve(gram, moment, self.prior)
        if self.x.shape[1]:
            lines, variance = self.lines, posterior.covariance.diagonal()
            self.prior[lines] = ridge.adapt(
                posterior.mean[lines], variance[lines], self.prior[lines]
            )
            posterior = ridge.solve(gram, moment, self.prior)
        change = self._shortened(posterior.mean - self.coefficients)
        self.coefficients, self.covariance = self.coefficients + change, posterior.covariance
        return float(change @ gram @ change)

    def _shortened(self, change: Floats) -> Floats:
        """Halves a step until it lowers the penalized loss, which a curved link may need."""
        before = self._loss(self.coefficients)
        for _ in range(8):
            if self._loss(self.coefficients + change) <= before:
                break
            change = change / 2
        return change

    def _loss(self, coefficients: Floats) -> float:
        error = self.y - self.link.mean(coefficients @ self.design)
        if isinstance(self.link, Logistic):
            deviance = -2 * np.log1p(-np.abs(error) / (self.link.high - self.link.low))
        else:
            deviance = error**2 / self.variance
        return float(self.weight @ deviance + coefficients**2 @ (1 / self.prior))

    def _refit_noise_and_link(self) -> None:
        if isinstance(self.link, Logistic):
            return
        index = self._index()
        mean = self.link.mean(index)
        freedom = np.sum(1 - self.covariance.diagonal() / self.prior)
        inflation = 1 / max(1 - freedom / len(index), 0.1)
        self.variance = inflation * fit_variance(self.y - mean, mean, self.x) + 1e-8
        self.link, stretch = self.link.refit(index, self.y, self.weight / self.variance)
        self.coefficients = self.coefficients * stretch
        self.prior = self.prior * stretch**2

    def _grow(self, always: Ints) -> bool:
        """Drops the weakest term if it no longer helps, and adds those that would."""
        score = self._linearize()
        fit = growth.Residuals(self.design, self.covariance, score, self.information, self.clusters)
        strongest = np.argsort(-self._evidence()[self.lines])[:_LEADING_FEATURES]
        leading = np.append(always[:_LEADING_FEATURES], strongest)
        candidates = growth.shortlist(self.dictionary, self.x, self.terms, leading, fit)
        room = min(_MOST_TERMS, len(self.y) // _ROWS_PER_TERM) - len(self.terms)
        added = growth.select(self.dictionary, candidates, fit)[:room]
        dropped = self._drop_weakest()
        if len(added):
            self._add(added)
        if len(added) or dropped:
            self._step()
        return len(added) > 0

    def _add(self, added: Ints) -> None:
        values = self.dictionary.terms(added).values(self.x)
        self.terms = np.vstack([self.terms, added])
        self.design = np.vstack([self.design, values])
        self.coefficients = np.append(self.coefficients, np.zeros(len(added)))
        self.prior = np.append(self.prior, np.full(len(added), self.prior[0] / _FLAT_PRIOR))

    def _drop_weakest(self) -> bool:
        evidence = self._evidence()[self.lines.stop :]
        if len(evidence) == 0 or evidence.min() > _EVIDENCE_TO_STAY:
            return False
        self.terms = np.delete(self.terms, evidence.argmin(), axis=0)
        keep = np.arange(len(self.prior)) != self.lines.stop + evidence.argmin()
        self.design, self.prior = self.design[keep], self.prior[keep]
        self.coefficients = self.coefficients[keep]
        return True


def _cluster_sums(cluster: Ints | None) -> sparse.csr_array | None:
    if cluster is None:
        return None
    labels, member = np.unique(cluster, return_inverse=True)
    if len(labels) == len(cluster):
        return None
    return sparse.csr_array((np.ones(len(member)), (member, np.arange(len(member)))))
