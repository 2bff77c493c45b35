"""Quarter-hour peaks from stored readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.gaps import MARGIN_MINUTES, fill_gaps
from clp.metering.calc.spans import minute_of
from clp.metering.queries import spans_of
from portal.calendar.calc import Hours, local_midnight
from tariffs.consumers.calc.mixtures import Floats


class QuarterPeaks(NamedTuple):
    """Each hour's highest quarter-hour, for demand charges that are measured so."""

    kw: Floats  # [meter, hour], NaN in a gap
    lacks_quarters: NDArray[np.bool_]  # [meter]: some of its intervals are longer


def quarter_peaks(point_ids: Sequence[int], hours: Hours, as_of: int) -> QuarterPeaks:
    """The mean power of each hour's highest quarter-hour, or of its highest longer interval."""
    start = minute_of(local_midnight(hours.first_day, hours.zone))
    end = minute_of(local_midnight(hours.end_day, hours.zone))
    peaks = QuarterPeaks(np.empty((len(point_ids), len(hours))), np.zeros(len(point_ids), bool))
    stored = spans_of(point_ids, start - MARGIN_MINUTES, end + MARGIN_MINUTES, as_of)
    for meter, (_point_id, spans) in enumerate(stored):
        peaks.kw[meter] = 4 * fill_gaps(spans, start, end).kwh.reshape(-1, 4).max(axis=1)
        peaks.lacks_quarters[meter] = any(span.minutes > 15 for span in spans)
    return peaks
