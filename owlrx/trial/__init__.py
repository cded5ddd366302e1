"""A table and a request, checked and turned into arms, outcomes and covariates."""
