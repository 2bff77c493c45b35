"""Whole responses for visitors, kept until a row that they may show changes.

An app declares two functions in its `public_pages.py`:

    def shown_rows() -> list[QuerySet]:
        return [Publication.objects.all(), Supersession.objects.filter(kind="publication")]

    def addresses() -> Iterator[str]:
        yield reverse("profiles:index")

While a page is made, the tables that it reads are noted. It is kept with the version of the declared rows of
each, and is served only while those versions hold. A page that reads an undeclared table is never kept, so a
forgotten declaration makes a page slow and not stale. A filter must take in every row that a visitor can see.

A worker makes the pages at `addresses` ahead of the visitors, in every language.
"""

from portal.caching.middleware import VisitorCacheMiddleware, same_in_every_language
from portal.caching.store import (
    ENTRY_BYTES,
    KEPT_S,
    LARGEST_BYTES,
    NEAR_LARGEST_BYTES,
    NEAR_PAGES,
    NEAR_S,
    STORED_BYTES,
)

__all__ = ["VisitorCacheMiddleware", "same_in_every_language"]

# Names of 0.1.0
__all__ += [
    "ENTRY_BYTES",
    "KEPT_S",
    "LARGEST_BYTES",
    "NEAR_LARGEST_BYTES",
    "NEAR_PAGES",
    "NEAR_S",
    "STORED_BYTES",
]
UNSEEN = "^(readings|weather|token|file)[.]|^personal-data.exported$|^user.password$"
STATE = f"""SELECT sum(id) FROM (
    SELECT id FROM audit_auditentry WHERE code !~ '{UNSEEN}' ORDER BY id DESC LIMIT 200) AS latest"""
