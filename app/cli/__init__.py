"""The `owlrx` command."""
