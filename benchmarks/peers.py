"""Article 7 in pandas and in DuckDB, from a row for each 15-minute reading.

Both fill gaps, drop days, follow the local clock and average by day type, and share no code with the
product. Each gets its readings sorted, with integer meters and UTC instants.
"""

from collections.abc import Collection, Iterable
from datetime import date
from itertools import islice
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

ZONE = "Europe/Belgrade"
QUARTER = pd.Timedelta(minutes=15)
KEYS = ["month", "day_type", "hour"]


def calendar(start: pd.Timestamp, end: pd.Timestamp, holidays: Collection[date]) -> pd.DataFrame:
    """A row for each real hour."""
    local = pd.date_range(start, end, freq="h", inclusive="left").tz_convert(ZONE).tz_localize(None)
    is_off = local.normalize().isin(pd.to_datetime(list(holidays)))
    hours = pd.DataFrame({"day": local.day_of_year, "month": local.month, "hour": local.hour})
    hours["day_type"] = np.where(is_off, 2, np.maximum(local.day_of_week - 4, 0))
    hours["weight"] = 1 / hours.groupby(["day", "hour"])["day"].transform("size")
    hours["day_hours"] = hours.groupby("day")["day"].transform("size")
    return hours.rename_axis("h").reset_index()


def with_pandas_and_numpy(
    path: Path, groups: pd.Series, start: pd.Timestamp, end: pd.Timestamp, holidays: Collection[date]
) -> pd.Series:
    """The quickest that we could write: the readings go into one dense array, where NumPy fills them."""
    hours, rows = calendar(start, end, holidays), pd.read_parquet(path)
    quarter = (rows["start"].array.asi8 - start.value // 1000) // (QUARTER.value // 1000)
    meter, kwh = rows["meter"].to_numpy(), rows["kwh"].to_numpy()
    dense = np.full((len(groups), 4 * len(hours)), np.nan)
    dense[meter, quarter] = kwh
    step = np.diff(quarter)
    before = np.flatnonzero((step > 1) & (step <= 9))
    before = before[meter[before] == meter[before + 1]]
    for offset in range(1, 9):
        at = before[step[before] > offset]
        dense[meter[at], quarter[at] + offset] = kwh[at] + (kwh[at + 1] - kwh[at]) * offset / step[at]
    hourly = pd.DataFrame((dense[:, 0::4] + dense[:, 1::4] + dense[:, 2::4] + dense[:, 3::4]).T, copy=False)
    return _from_hours(hourly, hours, groups)


def with_pandas(
    path: Path, groups: pd.Series, start: pd.Timestamp, end: pd.Timestamp, holidays: Collection[date]
) -> pd.Series:
    """With pandas' own operations only, on a frame of quarters by meters."""
    quarters = pd.date_range(start, end, freq=QUARTER, inclusive="left", unit="us")
    wide = pd.read_parquet(path).pivot(index="start", columns="meter", values="kwh").reindex(quarters)
    # A gap is short if it lies in no window of nine missing quarters.
    all_missing = wide.isna().rolling(9).sum().eq(9)
    is_long = all_missing[::-1].rolling(9, min_periods=1).sum()[::-1].gt(0)
    filled = wide.interpolate(limit_area="inside").mask(is_long).reset_index(drop=True)
    hourly = filled.groupby(filled.index // 4).sum(min_count=4)
    return _from_hours(hourly, calendar(start, end, holidays), groups)


def _from_hours(hourly: pd.DataFrame, hours: pd.DataFrame, groups: pd.Series) -> pd.Series:
    is_eligible = ~hourly.isna().groupby(hours["day"]).transform("any")
    cells = [hours[key] for key in KEYS]
    weights = is_eligible.mul(hours["weight"], axis=0)
    typical = (hourly * weights).groupby(cells).sum() / weights.groupby(cells).sum()
    return typical.T.groupby(groups.to_numpy()).mean().T.stack().dropna().reorder_levels([3, 0, 1, 2])


ARTICLE_7 = """
WITH quarters AS NOT MATERIALIZED (
    SELECT meter, ((epoch_us(start) - $start_us) // 900000000)::INT AS q, kwh FROM readings
), measured AS MATERIALIZED (
    SELECT meter, q >> 2 AS h, sum(kwh) AS kwh, count(*) AS n FROM quarters GROUP BY ALL
), short_hours AS (
    SELECT meter, h FROM groups CROSS JOIN hours
    EXCEPT SELECT meter, h FROM measured WHERE n = 4
), near AS (
    -- Only readings within three hours of an incomplete hour can bound a gap, so only they are sorted.
    SELECT * FROM quarters
    SEMI JOIN (SELECT meter, unnest(range(h - 3, h + 4))::INT AS h FROM short_hours) AS s
    ON s.meter = quarters.meter AND s.h = q >> 2
), gaps AS (
    SELECT meter, q, kwh, lead(q) OVER w - q AS step, lead(kwh) OVER w AS next_kwh
    FROM near WINDOW w AS (PARTITION BY meter ORDER BY q) QUALIFY step BETWEEN 2 AND 9
), filled AS (
    SELECT g.meter, (q + i)::INT >> 2 AS h, sum(kwh + (next_kwh - kwh) * i / step) AS kwh, count(*) AS n
    FROM (SELECT *, unnest(range(1, step)) AS i FROM gaps) AS g
    SEMI JOIN short_hours AS s ON s.meter = g.meter AND s.h = (q + i)::INT >> 2 GROUP BY ALL
), hourly AS MATERIALIZED (
    SELECT * FROM measured UNION ALL SELECT * FROM filled
), eligible AS (
    SELECT meter, day FROM hourly JOIN hours USING (h)
    GROUP BY meter, day HAVING sum(n) = 4 * any_value(day_hours)
), typical AS (
    SELECT meter, month, day_type, hour, sum(kwh * weight) / sum(n * weight / 4) AS kwh
    FROM hourly JOIN hours USING (h) SEMI JOIN eligible USING (meter, day) GROUP BY ALL
)
SELECT code, month, day_type, hour, avg(kwh) AS kwh FROM typical JOIN groups USING (meter) GROUP BY ALL
"""


def with_duckdb(
    path: Path, groups: pd.Series, start: pd.Timestamp, end: pd.Timestamp, holidays: Collection[date]
) -> pd.Series:
    with duckdb.connect(path, read_only=True) as connection:
        connection.register("hours", calendar(start, end, holidays).astype({"h": "int32"}))
        connection.register(
            "groups", pd.DataFrame({"meter": np.arange(len(groups), dtype="int32"), "code": groups})
        )
        result = connection.execute(ARTICLE_7, {"start_us": start.value // 1000}).df()
    return result.set_index(["code", *KEYS])["kwh"]


def write_parquet(path: Path, years_kwh: Iterable[np.ndarray], instants: pd.DatetimeIndex) -> None:
    """A row for each reading of each meter's year. Thirty meters make a row group of the usual size."""
    starts = pa.array(instants.as_unit("us"))
    schema = pa.schema({"meter": pa.int32(), "start": starts.type, "kwh": pa.float64()})
    tables = (
        pa.table([np.full(len(kwh), meter, np.int32), starts, kwh], schema=schema).filter(~np.isnan(kwh))
        for meter, kwh in enumerate(years_kwh)
    )
    with pq.ParquetWriter(path, schema) as writer:
        while row_group := list(islice(tables, 30)):
            writer.write_table(pa.concat_tables(row_group))


def write_inputs(folder: Path, kwh: np.ndarray, instants: pd.DatetimeIndex) -> tuple[Path, Path]:
    """The Parquet file and DuckDB's own, from an array of meters by quarters."""
    parquet = folder / "readings.parquet"
    duckdb_file = folder / "readings.duckdb"
    write_parquet(parquet, kwh, instants)
    with duckdb.connect(duckdb_file) as connection:
        connection.execute("CREATE TABLE readings AS SELECT * FROM read_parquet(?)", [str(parquet)])
    return parquet, duckdb_file
