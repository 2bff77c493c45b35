"""Kosovo's two-rate clock."""

import numpy as np

from tariffs.retail.calc.tariff import PeriodWindow

WINTER = (1, 2, 3, 10, 11, 12)
SUMMER = (4, 5, 6, 7, 8, 9)
DAY_AND_NIGHT = (
    PeriodWindow(period="day", months=WINTER, start="07:00", end="22:00"),
    PeriodWindow(period="night", months=WINTER, start="22:00", end="07:00"),
    PeriodWindow(period="day", months=SUMMER, start="08:00", end="23:00"),
    PeriodWindow(period="night", months=SUMMER, start="23:00", end="08:00"),
)
# [month, day type, half hour]
IS_DAY = np.any([window.grid() for window in DAY_AND_NIGHT if window.period == "day"], axis=0)
