"""Trials with known truth."""
