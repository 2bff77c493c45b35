"""What a signed-in user opens on: the set-up guide, the to-do list, the panels and the search.

An app takes part through its `desk.py`, which may define any of these:

    def steps(user) -> Iterable[Step]             # see `guide`
    def panels(user) -> Iterable[Panel]           # see `panels`
    def search(user, words) -> Iterable[Hit]      # see `search`

Each function checks the user's role itself, and reads through the app's `queries`.
"""
