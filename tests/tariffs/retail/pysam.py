"""Random tariffs of every form that both we and PySAM's Utilityrate5 have, written for each."""

from datetime import date

import numpy as np

from portal.calendar.calc import Holidays, hours_between
from tariffs.retail.calc.tariff import Tariff

# PySAM's year starts on a Monday and has no clock change. The one holiday is a Sunday.
HOURS = hours_between(date(2018, 1, 1), date(2019, 1, 1), "UTC", Holidays.of([date(2018, 1, 7)]))
DAYS = (["working"], ["saturday", "sunday"])
OPEN = 1e38
FORMS = ("seasons", "time_of_use", "blocks", "flat_demand", "window_demand", "demand_tiers")


def random_loads(rng, count):
    daily = 1 + 0.6 * np.sin((HOURS.hour - 12) / 24 * 2 * np.pi) + 0.3 * np.cos(HOURS.month / 2)
    return rng.gamma(1.5, 0.4, (count, len(HOURS))) * daily * rng.uniform(0.3, 3, (count, 1))


def _windows(schedule):
    """Our windows, as (value, window), for PySAM's [weekday or weekend, month, hour] table."""
    for kind, days in enumerate(DAYS):
        for row in np.unique(schedule[kind], axis=0):
            months = [m + 1 for m in range(12) if (schedule[kind, m] == row).all()]
            starts = [h for h in range(24) if row[h] != row[h - 1]] or [0]
            for start, end in zip(starts, [*starts[1:], starts[0]], strict=True):
                yield (
                    row[start],
                    {"months": months, "days": days, "start": f"{start:02}:00", "end": f"{end:02}:00"},
                )


def _energy_schedule(rng, forms):
    schedule = np.zeros((2, 12, 24), int)
    seasons = rng.permutation(12) % 2 if "seasons" in forms else np.zeros(12, int)
    for season in np.unique(seasons):
        for kind in range(2):
            cuts = np.sort(rng.choice(24, 3, replace=False))
            if "steady_periods" in forms:
                # PySAM carries a period's credit by what holds at 0, 6, 12 and 18 o'clock, or drops it.
                cuts = np.array([3, 9, 15]) + rng.integers(2, size=3)
            day = np.searchsorted(cuts, np.arange(24), "right") % 3 if "time_of_use" in forms else 0
            schedule[kind, seasons == season] = 3 * season + day
    return np.unique(schedule, return_inverse=True)[1].reshape(schedule.shape)


def random_tariff(rng, forms=FORMS):
    """Our tariff, and the same as PySAM's ElectricityRates."""
    schedule = _energy_schedule(rng, forms)
    periods = range(schedule.max() + 1)
    limits = [*np.sort(rng.choice(np.arange(100, 1500, 50), 2, False)).tolist()] if "blocks" in forms else []
    prices = rng.uniform(0.02, 0.3, (len(limits) + 1, len(periods))).round(4).tolist()
    ours = {
        "fixed_eur": round(rng.uniform(0, 10), 2),
        "windows": [{"period": f"p{p}", **window} for p, window in _windows(schedule)],
        "blocks": [
            {"up_to_kwh": limit, "eur_per_kwh": {f"p{p}": row[p] for p in periods}}
            for limit, row in zip([*limits, None], prices, strict=True)
        ],
        "demand": [],
    }

    # PySAM wants the same tiers in every demand period.
    tops = [round(rng.uniform(1, 6), 1), None] if "demand_tiers" in forms else [None]

    def demand(window):
        steps = [(top, round(rng.uniform(1, 12), 2)) for top in tops]
        for low, (top, eur) in zip([0, *tops], steps, strict=False):
            ours["demand"].append({"window": window, "above_kw": low, "up_to_kw": top, "eur_per_kw": eur})
        return [[tier, top or OPEN, eur] for tier, (top, eur) in enumerate(steps, 1)]

    flat = demand({}) if "flat_demand" in forms else [[1, OPEN, 0]]
    peak, by_window = np.ones((2, 12, 24), int), [[1, n, top or OPEN, 0] for n, top in enumerate(tops, 1)]
    if "window_demand" in forms:
        start, length, months = rng.integers(24), rng.integers(1, 20), rng.choice(12, 5, replace=False)
        peak[0][np.ix_(months, (start + np.arange(length)) % 24)] = 2
        clock = {"start": f"{start:02}:00", "end": f"{(start + length) % 24:02}:00"}
        by_window += [
            [2, *row] for row in demand({"months": (months + 1).tolist(), "days": DAYS[0], **clock})
        ]
    theirs = {
        "ur_monthly_fixed_charge": ours["fixed_eur"],
        "ur_ec_sched_weekday": (schedule[0] + 1).tolist(),
        "ur_ec_sched_weekend": (schedule[1] + 1).tolist(),
        "ur_ec_tou_mat": [
            [p + 1, b + 1, limit, 0, prices[b][p], 0]
            for p in periods
            for b, limit in enumerate([*limits, OPEN])
        ],
        "ur_dc_enable": int(bool(ours["demand"])),
        "ur_dc_flat_mat": [[month, *row] for month in range(12) for row in flat],
        "ur_dc_sched_weekday": peak[0].tolist(),
        "ur_dc_sched_weekend": peak[1].tolist(),
        "ur_dc_tou_mat": by_window,
    }
    return Tariff.parse(ours), theirs


def pysam_monthly_eur(rates, loads, generated_kw=None):
    """`loads` are kW by hour or by quarter-hour."""
    from PySAM import Utilityrate5

    if generated_kw is None:
        generated_kw = np.zeros(len(loads[0]))
    model = Utilityrate5.new()
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": generated_kw.tolist(), "degradation": [0]},
            "ElectricityRates": {
                "en_electricity_rates": 1,
                "rate_escalation": [0],
                "ur_metering_option": 0,
                **rates,
            },
        }
    )
    bills = []
    for load in loads:
        model.Load.load = load.tolist()
        model.execute(0)
        bills.append(model.Outputs.year1_monthly_utility_bill_w_sys)
    return np.array(bills)
