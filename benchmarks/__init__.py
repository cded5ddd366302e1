"""Speed, memory and statistical quality, each beside a peer or a known truth."""
