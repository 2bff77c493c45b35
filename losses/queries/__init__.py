"""Reads. The revenue model takes its loss allowance from `approved_level`:

level = approved_level(organisation, 2027)    # None if ERO has approved none by then
level.pct, level.share, level.is_provisional, level.source, level.url
"""

from losses.queries.levels import ApprovedLevel, approved_level, approved_levels

__all__ = ["ApprovedLevel", "approved_level", "approved_levels"]
