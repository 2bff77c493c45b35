"""Pages of the register: `points` for its customers, `rules` for groups and word maps."""
