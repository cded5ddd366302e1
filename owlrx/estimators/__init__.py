"""The learners as a scikit-learn estimator, with no server."""

from owlrx.estimators.learner import RuleLearner

__all__ = ["RuleLearner"]
