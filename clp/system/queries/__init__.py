"""What other apps read. None of it checks access: show it to the DSO, ERO and KOSTT.

load = system_load(first_day, end_day)      # or as_of=an earlier load.as_of, to get the same again
load.kwh, load.hourly_kwh("inflow")         # by real hour, NaN where missing
"""

from clp.system.queries.load import last_upload_id, system_load

__all__ = ["last_upload_id", "system_load"]
