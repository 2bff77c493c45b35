"""What a signed-in user opens on: the set-up guide, the to-do list, the panels and the search.

An app takes part through its `desk.py`, which may define any of these:

    def steps(user) -> Iterable[Step]               # see `guide`
    PANELS: list[Panel]                             # see `panels`
    def search(user, words) -> Iterable[Matches]    # see `search`

They read through the app's `queries`, so a user sees here only what the app's own pages would show.
"""
