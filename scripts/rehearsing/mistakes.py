"""The mistakes that are planted.

Each spoils a true table in place, at a place chosen by chance. Its docstring is its name when printed.
"""

ERROR_CODE_KWH = 2**24 - 1


def _any_row(table, random):
    return random.choice(table.index)


def _any_meter(table, random):
    return table["meter"] == random.choice(table["meter"].unique())


def _largest_meter(table):
    return table["meter"] == table.groupby("meter")["kWh"].sum().idxmax()


def spike(table, random):
    """One reading of 99,999 kWh"""
    table.loc[_any_row(table, random), "kWh"] = 99_999


def modest_spike(table, random):
    """One reading of 999 kWh"""
    table.loc[_any_row(table, random), "kWh"] = 999


def error_code(table, random):
    """A meter's all-ones error code"""
    table.loc[_any_row(table, random), "kWh"] = ERROR_CODE_KWH


def meter_in_wh(table, random):
    """One meter in Wh under a kWh header"""
    table.loc[_any_meter(table, random), "kWh"] *= 1000


def multiplied_twice(table, random):
    """One meter multiplied by 40 once too often"""
    table.loc[_any_meter(table, random), "kWh"] *= 40


def tenfold_meter(table, random):
    """The largest meter with its decimal point one place out"""
    table.loc[_largest_meter(table), "kWh"] *= 10


def multiplier_missing(table, random):
    """The largest meter without its multiplier of 40"""
    table.loc[_largest_meter(table), "kWh"] /= 40


def register_as_readings(table, random):
    """One meter's running total sent as its hours"""
    meter = _any_meter(table, random)
    table.loc[meter, "kWh"] = 45_720 + table.loc[meter, "kWh"].cumsum()


def file_in_wh(table, random):
    """A whole file in Wh"""
    table["kWh"] *= 1000


def file_in_mwh(table, random):
    """A whole file in MWh"""
    table["kWh"] /= 1000


def file_in_kw(table, random):
    """A whole file four times too high, as quarter-hours' kW are"""
    table["kWh"] *= 4


def tenfold_hour(table, random):
    """One hour of system load ten times too high"""
    table.loc[_any_row(table, random), "inflow_mwh"] *= 10


def tenth_hour(table, random):
    """One hour of system load ten times too low"""
    table.loc[_any_row(table, random), "inflow_mwh"] /= 10


def eighth_day(table, random):
    """A day of system load eight times too low"""
    table["inflow_mwh"] /= 8


def day_in_kwh(table, random):
    """A day of system load in kWh under an MWh header"""
    table["inflow_mwh"] *= 1000


def annual_in_wh(table, random):
    """A new connection's annual energy in Wh"""
    table["annual_kwh"] *= 1000


def register_as_bill(table, random):
    """A register reading of 457,200 kWh sent as a bill"""
    table.loc[_any_row(table, random), "billed_kwh"] = 457_200


def one_bill_in_wh(table, random):
    """One bill in Wh"""
    table.loc[_any_row(table, random), "billed_kwh"] *= 1000


def bills_in_mwh(table, random):
    """A month's bills in MWh"""
    table["billed_kwh"] = table["billed_kwh"] / 1000


def bills_doubled(table, random):
    """A month's bills with day and total added up"""
    table["billed_kwh"] = (1.6 * table["billed_kwh"]).round()


IN_SAMPLE_READINGS = [spike, modest_spike, error_code, meter_in_wh, multiplied_twice, file_in_wh]
IN_READINGS = [
    *IN_SAMPLE_READINGS,
    tenfold_meter,
    multiplier_missing,
    register_as_readings,
    file_in_mwh,
    file_in_kw,
]
IN_SYSTEM_LOAD = [tenfold_hour, tenth_hour, eighth_day, day_in_kwh]
IN_REGISTER = [annual_in_wh]
IN_BILLS = [register_as_bill, one_bill_in_wh, bills_in_mwh, bills_doubled]


def spoiled(table, mistake, random):
    wrong = table.copy()
    mistake(wrong, random)
    return wrong
