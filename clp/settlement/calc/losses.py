"""Technical loss by the hour: a no-load part, and a part that grows with the square of the system load.

See docs/methods/settlement.md, "Losses by the hour".
"""

from typing import NamedTuple

import numpy as np

from clp.settlement.calc.portfolio import Floats
from portal.errors import InputError
from portal.text import msg

KW_A_MW = 1000


class LossCurve(NamedTuple):
    """The grid's technical loss: a + b × L², in kW for a system load L in MW."""

    no_load_kw: float
    kw_per_mw2: float

    def technical_kwh(self, system_kwh: Floats) -> Floats:
        """[hour]: the technical loss, and NaN where the system load is missing."""
        return self.no_load_kw + self.kw_per_mw2 * (system_kwh / KW_A_MW) ** 2

    def share_of(self, system_kwh: Floats) -> Floats:
        """[hour]: the technical loss as a share of the system load, which it cannot exceed."""
        return np.minimum(self.technical_kwh(system_kwh) / np.maximum(system_kwh, 1), 1)


def fitted_curve(system_kwh: Floats, no_load_kw: float, technical_kwh: float) -> LossCurve:
    """The curve whose hours add up to a period's technical loss: b = (loss − a × hours) / Σ L².

    `system_kwh` is [hour], and a missing hour counts as a mean one.
    """
    load_loss_kwh = technical_kwh - no_load_kw * len(system_kwh)
    if load_loss_kwh < 0:
        raise InputError(msg("The no-load loss alone is more than the filed technical loss."))
    squares = float(np.nanmean((system_kwh / KW_A_MW) ** 2)) * len(system_kwh)
    return LossCurve(no_load_kw, load_loss_kwh / squares)
