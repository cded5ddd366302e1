"""What a rule is worth on patients that it never saw."""
