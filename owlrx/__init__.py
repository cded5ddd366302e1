"""Individualized treatment rules by neural outcome weighted learning."""
