"""What the public may see (Art. 14)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from clp.profiles.calc.days import CELLS, SHAPE, Method, cells_of
from clp.profiles.calc.groups import Values
from clp.profiles.calc.members import Members
from portal.calendar.calc import Hours
from portal.text import Text, msg


@dataclass(frozen=True)
class Limits:
    """How few customers a public value may rest on, and how large one of them may be (Art. 14)."""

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
        """The profile without its strata, and empty where too few have a value. `public_alone` goes on."""
        least = np.inf if self.why_withheld(values.customers.max(), largest_share) else self.least_customers
        is_public = values.customers >= least
        is_public_hour = values.measured_customers >= least
        return Values(
            kwh=np.where(is_public, values.kwh, np.nan),
            customers=values.customers * is_public,
            margin_kwh=np.where(is_public, values.margin_kwh, np.nan),
            plain_kwh=np.where(is_public, values.plain_kwh, np.nan),
            measured_kwh=np.where(is_public_hour, values.measured_kwh, np.nan),
            measured_customers=values.measured_customers * is_public_hour,
            stratum_kwh=values.stratum_kwh[:0],
            stratum_sd_kwh=values.stratum_sd_kwh[:0],
        )


NO_LIMITS = Limits(1, 100)


def without_values(values: Values, withheld: NDArray[np.bool_], hours: Hours) -> Values:
    """The profile without some of its 864 values, and without the measured hours that lie behind them."""
    withheld_hours = withheld[cells_of(hours)]
    withheld = withheld.reshape(SHAPE)
    return replace(
        values,
        kwh=np.where(withheld, np.nan, values.kwh),
        customers=values.customers * ~withheld,
        margin_kwh=np.where(withheld, np.nan, values.margin_kwh),
        plain_kwh=np.where(withheld, np.nan, values.plain_kwh),
        measured_kwh=np.where(withheld_hours, np.nan, values.measured_kwh),
        measured_customers=values.measured_customers * ~withheld_hours,
    )


def _measured_for_all(values: Values, members: Members, hours: Hours) -> Values:
    """The measured hours over the same customers as the typical days, so that neither betrays the other."""
    method = Method(hours)
    typical_kwh = values.kwh.ravel()[method.cells]
    is_shown = ~np.isnan(values.measured_kwh) & ~np.isnan(typical_kwh)
    # Hours that too few have measured are withheld. The rest are moved to average to their typical value,
    # or else the remainder would be the withheld hours.
    weights = method.weights * is_shown
    excess_kwh = np.bincount(method.cells, weights * np.nan_to_num(members.filled_kwh - typical_kwh), CELLS)
    shift_kwh = (excess_kwh / np.maximum(np.bincount(method.cells, weights, CELLS), 0.5))[method.cells]
    kwh = np.maximum(members.filled_kwh - shift_kwh, 0).round(12)
    return replace(
        values,
        measured_kwh=np.where(is_shown, kwh, np.nan),
        measured_customers=values.customers.ravel()[method.cells] * is_shown,
    )


def public_alone(
    values: Values, members: Members, hours: Hours, limits: Limits, largest_share: float
) -> Values:
    """What may be shown of a profile if no other version of it is public."""
    public = _measured_for_all(limits.public(values, largest_share), members, hours)

    def is_few(customers: NDArray) -> NDArray[np.bool_]:
        return (customers > 0) & (customers < limits.least_customers)

    # The plain mean weighs the strata otherwise, which gives a second equation for them.
    has_thin_stratum = is_few(members.counts).any(axis=0).reshape(SHAPE)
    # A stratum that is measured whole adds nothing to the margin, which is then the spread of the others.
    in_margin = (members.counts * (members.counts < members.populations[:, None])).sum(axis=0)
    return replace(
        public,
        plain_kwh=np.where(has_thin_stratum, np.nan, public.plain_kwh),
        margin_kwh=np.where(is_few(in_margin).reshape(SHAPE), np.nan, public.margin_kwh),
    )
