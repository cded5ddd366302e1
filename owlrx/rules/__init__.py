"""Fitted rules, in NumPy alone: score, explain, save and load."""
