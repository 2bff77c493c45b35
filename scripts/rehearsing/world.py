"""A small synthetic system whose every hour is known, and the files that describe it truly."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from clp import synthetic
from clp.synthetic.customers import FILE_COLUMNS
from portal.calendar.calc import KOSOVO_ZONE, add_months, local_midnight

DAY = timedelta(days=1)
SUPPLIERS = ("alpha", "beta", "gamma")
DISTRICT = "Prishtina"
CUSTOMERS = 1500
METERED = 15
LARGEST_METERED_KWH = 150_000
LOSS_SHARE = 0.14
SWITCHES_A_MONTH = 12


class World:
    """Two whole past years: the measurement cycle, then the year that is settled."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.cycle_start = date(date.today().year - 2, 1, 1)
        self.year_start = add_months(self.cycle_start, 12)
        self.customers = self._customers(seed)
        self.meters = self.customers["meter"].tolist()
        self.metered = self.customers.index[self.customers["interval_meter"]].tolist()
        self.profiled = self.customers.index[~self.customers["interval_meter"]].tolist()

        # The last month's bills and its run fall in the next January.
        start = local_midnight(self.cycle_start, KOSOVO_ZONE)
        end = local_midnight(add_months(self.year_start, 13), KOSOVO_ZONE)
        self.hours = pd.date_range(start, end, freq="h", inclusive="left").tz_convert(KOSOVO_ZONE)
        # [customer, hour]
        self.kwh = np.array([synthetic.load_kwh(row, start, end) for row in self.customers.itertuples()])
        noise = self.random.normal(1, 0.008, len(self.hours))
        self.system_kwh = self.kwh.sum(axis=0) / (1 - LOSS_SHARE) * noise
        self.switches = []

    def _customers(self, seed):
        everyone = synthetic.register(CUSTOMERS, seed)
        may_be_metered = everyone["interval_meter"] & (everyone["annual_kwh"] <= LARGEST_METERED_KWH)
        is_household = everyone["group"].astype(str).str.fullmatch(r"household-\d")
        chosen = [
            everyone[may_be_metered].head(METERED),
            everyone[is_household & ~everyone["interval_meter"]],
        ]
        customers = pd.concat(chosen, ignore_index=True)
        customers.loc[: METERED - 1, "supplier"] = np.resize(SUPPLIERS, METERED)
        return customers

    def span(self, first_day, end_day):
        """The hours of those local days, as a slice."""
        edges = self.hours.searchsorted([local_midnight(day, KOSOVO_ZONE) for day in (first_day, end_day)])
        return slice(*edges)

    def suppliers_on(self, day):
        suppliers = self.customers["supplier"].to_numpy(object).copy()
        for first_day, customer, supplier in sorted(self.switches):
            if first_day <= day:
                suppliers[customer] = supplier
        return suppliers

    def supplier_kwh(self, day):
        """What each supplier's customers really took on a day."""
        customer_kwh = self.kwh[:, self.span(day, day + DAY)].sum(axis=1)
        suppliers = self.suppliers_on(day)
        return {code: customer_kwh[suppliers == code].sum() for code in SUPPLIERS}

    def register(self):
        return self.customers[FILE_COLUMNS].copy()

    def readings(self, customers, first_day, end_day):
        hours = self.span(first_day, end_day)
        stamps = [hour.isoformat() for hour in self.hours[hours]]
        return pd.DataFrame(
            {
                "meter": np.repeat([self.meters[customer] for customer in customers], len(stamps)),
                "start": stamps * len(customers),
                "kWh": self.kwh[customers, hours].ravel(),
            }
        )

    def system_load(self, first_day, end_day):
        hours = self.span(first_day, end_day)
        return pd.DataFrame(
            {
                "start": [hour.isoformat() for hour in self.hours[hours]],
                "inflow_mwh": (self.system_kwh[hours] / 1000).round(6),
                "generation_mwh": 0,
                "outflow_mwh": 0,
            }
        )

    def weather(self):
        start_utc = self.hours[self.hours < pd.Timestamp.now("UTC")].tz_convert("UTC")
        temperature_c = synthetic.temperature_c(start_utc, DISTRICT).round(1)
        return pd.DataFrame(
            {"time_utc": start_utc.strftime("%Y-%m-%dT%H:%M"), "temperature_c": temperature_c}
        )

    def new_connection(self, day):
        """A small holiday home. Its few kWh are left out of the truth."""
        columns = ["meter", "tariff_group", "annual_kwh", "interval_meter", "supplier", "valid_from"]
        return pd.DataFrame([(f"NEW{day:%m%d}", 5, 1200, False, "gamma", day)], columns=columns)

    def bills(self, month):
        """Those that end in a month. Each meter is read on its own day, from the 1st to the 28th."""
        rows = []
        for customer in self.profiled:
            end_day = month + (1 + customer % 28) * DAY
            first_day = add_months(month, -1) + (1 + customer % 28) * DAY
            billed_kwh = self.kwh[customer, self.span(first_day, end_day)].sum()
            rows.append((self.meters[customer], first_day, end_day - DAY, round(billed_kwh)))
        return pd.DataFrame(rows, columns=["meter", "billed_from", "billed_to", "billed_kwh"])

    def switch(self, customers, supplier, first_days):
        """Move customers to a supplier, and return the file that says so."""
        moves = [(day, customer, supplier) for day, customer in zip(first_days, customers, strict=True)]
        self.switches += moves
        rows = [(self.meters[customer], supplier, day) for day, customer, _supplier in moves]
        return pd.DataFrame(rows, columns=["meter", "supplier", "valid_from"])

    def usual_switches(self, month):
        customers = self.random.choice(self.profiled, SWITCHES_A_MONTH, replace=False)
        first_days = [month + int(days) * DAY for days in self.random.integers(28, size=len(customers))]
        return self.switch(customers, str(self.random.choice(SUPPLIERS)), first_days)
