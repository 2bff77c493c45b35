"""Pages: `cycles` and `builds` for staff, `public` for everyone, and the `viewer` that both use."""
