"""Changes to the register: `imports` for its points, `rules` for how they are grouped."""
