"""CDS Hooks 2.0: a model as a service that a health record system calls."""
