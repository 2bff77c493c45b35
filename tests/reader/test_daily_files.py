"""A day's export of many meters, each with its own gaps."""

import pytest

from clp.metering.calc.layers import Intervals
from clp.metering.calc.spans import Channel
from clp.metering.reader import Options, read_files

MIDNIGHT = 28_929_600  # 2 January 2025, in UTC minutes


def read(tmp_path, header, hours_by_meter):
    rows = [
        f"{meter},2025-01-02 {hour % 24:02d}:00,{hour}.5"
        for meter, hours in hours_by_meter.items()
        for hour in hours
    ]
    (path := tmp_path / "day.csv").write_text("\n".join([f"meter,{header},kWh", *rows]))
    with read_files([(path, path.name)], Options(file_zone="UTC")) as readings:
        found = {
            meter.meter: Intervals.of(meter.channels[Channel.ACTIVE_IMPORT]) for meter in readings.meters()
        }
    return {meter: ((own.start_minute - MIDNIGHT) // 60).tolist() for meter, own in found.items()}


@pytest.mark.parametrize("header", ["start", "time"])
def test_a_first_meter_that_lacks_midnight_does_not_move_the_others(tmp_path, header):
    hours = {"A1": list(range(1, 24)), "B2": list(range(24))}
    assert read(tmp_path, header, hours) == hours


def test_a_midnight_that_closes_each_meters_day_is_still_its_end(tmp_path):
    found = read(tmp_path, "time", {"A1": range(1, 25), "B2": range(1, 25)})
    assert found == {"A1": list(range(24)), "B2": list(range(24))}
