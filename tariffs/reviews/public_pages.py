"""What the visitors' cache watches of approved revenues, charges and consultations. See `portal.caching`."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.urls import reverse

from tariffs.revenue.models import Determination
from tariffs.reviews.models import ApprovedFigure, Comment, Consultation, Paper, Takedown


def shown_rows() -> list[QuerySet]:
    models = [Determination, ApprovedFigure, Consultation, Paper, Takedown, Comment]
    return [model._default_manager.all() for model in models]


def addresses() -> Iterator[str]:
    yield reverse("api:charges")
