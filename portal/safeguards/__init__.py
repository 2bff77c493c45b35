"""Keeps a wrong or outdated figure from going out unnoticed. docs/safeguards.md describes it for users.

An app declares what can change (`sources`) and what rests on it (`kinds`) in its `safeguards.py`. Then:

    versions_now([READINGS, REGISTER], scope)        # record these with a new result
    queries.changes_under(run)                       # what has changed since, if anything
    operations.pass_gate(user, run, reason=reason)   # in the transaction that lets it out
    pages.gate_page(request, run, form, save, ...)   # the page in front of that
    {% load safeguards %}{% staleness run %}{% passage run %}
"""
