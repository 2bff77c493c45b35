"""What the visitors' cache watches of the retail tariffs. See `portal.caching`."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.urls import reverse

from tariffs.retail.models import ApprovedTariff


def shown_rows() -> list[QuerySet]:
    return [ApprovedTariff.objects.all()]


def addresses() -> Iterator[str]:
    yield reverse("retail:statistics")
    yield reverse("api:retail-tariffs")
