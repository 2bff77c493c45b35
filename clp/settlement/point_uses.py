"""Which meters' readings go into supplier loads."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

from django.db.models import Max, Min
from django.urls import reverse
from django.utils import timezone

from clp.metering.uses import PointUse, PointUser, register
from clp.register.queries import history, rules_on
from clp.settlement.calc.gaps import LOOK_BACK_DAYS
from clp.settlement.models import Run, Settings
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.text import msg


def _metered(point_ids: Collection[int]) -> frozenset[int]:
    """Those of the points that are, or once were, settled on their own readings."""
    rows = rules_on(timezone.localdate()).assign(history(point_ids=point_ids))
    is_metered = rows["interval_meter"].fillna(rows["needs_interval_meter"]).astype(bool)
    return frozenset(rows["point_id"][is_metered].tolist())


@register
class Runs(PointUser):
    def uses(self, point_ids: Collection[int], start: datetime, end: datetime) -> Iterator[PointUse]:
        """Every day from the first run or the start of the schedule, and those that its estimates draw on."""
        settled = Run.objects.aggregate(first_day=Min("first_day"), last_day=Max("last_day"))
        first_days = [day for day in (settled["first_day"], Settings.current().scheduled_from) if day]
        if not first_days:
            return
        used_from = local_midnight(min(first_days) - timedelta(days=LOOK_BACK_DAYS), KOSOVO_ZONE)
        results_until = settled["last_day"] and local_midnight(
            settled["last_day"] + timedelta(days=1), KOSOVO_ZONE
        )
        if used_from < end:
            url = reverse("settlement:runs")
            yield PointUse(msg("Supplier loads"), url, _metered(point_ids), used_from, end, results_until)
