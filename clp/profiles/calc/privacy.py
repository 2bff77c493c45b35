"""What the public may see (Art. 14)."""

from dataclasses import dataclass

import numpy as np

from clp.profiles.calc.groups import Values
from portal.text import Text, msg


@dataclass(frozen=True)
class Limits:
    least_customers: int
    largest_share_pct: float

    def why_withheld(self, most_customers: int, largest_share: float) -> Text | None:
        """The reason, if nothing of the profile may be shown."""
        if most_customers < self.least_customers:
            return msg("Withheld: it rests on fewer than %(least)s customers.", least=self.least_customers)
        if round(largest_share * 100, 9) > self.largest_share_pct:
            share = f"{self.largest_share_pct:g}"
            return msg("Withheld: one customer has over %(share)s per cent of its energy.", share=share)
        return None

    def public(self, values: Values, largest_share: float) -> Values:
        """The profile with all that is withheld made empty, and without its strata."""
        least = np.inf if self.why_withheld(values.customers.max(), largest_share) else self.least_customers
        shown, measured = values.customers >= least, values.measured_customers >= least
        return Values(
            kwh=np.where(shown, values.kwh, np.nan),
            customers=values.customers * shown,
            margin_kwh=np.where(shown, values.margin_kwh, np.nan),
            plain_kwh=np.where(shown, values.plain_kwh, np.nan),
            measured_kwh=np.where(measured, values.measured_kwh, np.nan),
            measured_customers=values.measured_customers * measured,
            stratum_kwh=values.stratum_kwh[:0],
            stratum_sd_kwh=values.stratum_sd_kwh[:0],
        )


NO_LIMITS = Limits(1, 100)
