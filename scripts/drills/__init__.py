"""What `scripts/compose-check` and `scripts/faults` run."""
