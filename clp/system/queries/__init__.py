"""What other apps read. None of it checks access: analyses are for the DSO and ERO, the load for KOSTT too.

load = system_load(first_day, end_day)      # or as_of=an earlier load.as_of, to get the same again
load.kwh, load.hourly_kwh("inflow")         # by real hour, NaN where missing

shares = peak_shares()                      # None before the first analysis
shares.by_level["04kv"], shares.by_group["household-1"], shares.source, shares.url

analysis = analysis_of(build)               # None until `operations.start_analysis(user, build)` is done
analysis.findings, is_stale(analysis), analysis_sheets(analysis)
clp.system.report.report_blocks(analysis)   # or each part alone, under your own headings
"""

from clp.system.queries.analysis import PeakShares, analysis_of, is_stale, peak_shares
from clp.system.queries.load import last_upload_id, system_load
from clp.system.queries.sheets import analysis_sheets

__all__ = [
    "PeakShares",
    "analysis_of",
    "analysis_sheets",
    "is_stale",
    "last_upload_id",
    "peak_shares",
    "system_load",
]
