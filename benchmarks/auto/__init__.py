"""`auto` beside causal forests, policy forests and Q-learning, on trials with known truth."""
