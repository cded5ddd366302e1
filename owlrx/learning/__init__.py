"""Learners, in PyTorch. `catalog` and `problem` can be imported without it."""
