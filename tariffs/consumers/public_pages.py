"""What the visitors' cache watches of the type consumers. See `portal.caching`."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.urls import reverse

from portal.safeguards.models import Supersession
from tariffs.consumers.models import Approval, PrivacyException, Screening, Study, TypeConsumer, TypeModel
from tariffs.consumers.safeguards import TypeModelKind


def shown_rows() -> list[QuerySet]:
    models = [TypeConsumer, TypeModel, Study, Approval, Screening, PrivacyException]
    superseded = Supersession.objects.filter(kind=TypeModelKind.name)
    return [superseded, *(model._default_manager.all() for model in models)]


def addresses() -> Iterator[str]:
    yield reverse("api:type-consumers")
