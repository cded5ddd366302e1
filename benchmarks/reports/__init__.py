"""How often reports are right, in simulated studies whose truth is known."""
