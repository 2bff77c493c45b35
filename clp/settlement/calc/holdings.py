"""Which points a supplier gained and lost."""

import pandas as pd

from clp.settlement.calc.lines import main_lines


def gains_and_losses(
    lines: pd.DataFrame, day_before: pd.DataFrame | None, start: int, end: int
) -> pd.DataFrame:
    """`point`, `supplier`, `day` and `is_gain`, for the days from `start` up to `end`.

    A point is gained on its first day with a supplier, and lost on its first day without.
    `day_before` has the lines of the day before `start`. Without them, nothing is said of the first day.
    """
    columns = ["point", "supplier", "start", "end"]
    held = main_lines(lines)[columns]
    if day_before is not None:
        earlier = main_lines(day_before)
        earlier = earlier[(earlier["start"] < start) & (earlier["end"] >= start)]
        held = pd.concat([held, earlier[columns].assign(start=start - 1, end=start)])

    key = ["point", "supplier", "day"]
    starts = held.rename(columns={"start": "day"})[key].assign(is_gain=True)
    ends = held.rename(columns={"end": "day"})[key].assign(is_gain=False)
    # Where one line ends and the next starts with the same supplier, nothing has happened.
    changes = pd.concat([starts, ends]).drop_duplicates(key, keep=False)
    first_known = start + 1 if day_before is None else start
    return changes[(changes["day"] >= first_known) & (changes["day"] < end)].sort_values(["day", "point"])
