"""The default learner, which needs no setting and no engineered feature."""
