"""The thresholds of a run's checks. ERO dates each of them as a parameter; these are the defaults."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """`parameters.LIMITS` says what each is. See docs/methods/settlement.md, "Findings"."""

    bill_times: float = 10
    bill_margin_kwh: float = 5000
    unusual_bill_times: float = 5
    bill_differs_pct: float = 2
    unit_times: float = 100
    reading_day_times: float = 4
    reading_hour_times: float = 10
    reading_low_times: float = 8
    material_pct: float = 4
    least_daily_kwh: float = 30
    large_change_pct: float = 25
    suppliers_of_system_pct: float = 100
    system_times_above: float = 2
    system_times_below: float = 3
    lowest_factor: float = 0.5
    highest_factor: float = 1.5
    last_resort_days: float = 60


USUAL_LIMITS = Limits()
