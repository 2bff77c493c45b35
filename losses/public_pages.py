"""What the visitors' cache watches of the approved losses. See `portal.caching`."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.urls import reverse

from losses.models import Approval
from portal.calculations.models import Calculation


def shown_rows() -> list[QuerySet]:
    return [Approval.objects.all(), Calculation.objects.filter(pk__in=Approval.objects.values("calculation"))]


def addresses() -> Iterator[str]:
    yield reverse("api:approved-losses")
