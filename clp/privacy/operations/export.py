"""Handing a customer all that is kept about them."""

import io
import zipfile

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from clp.privacy import events
from clp.privacy.queries.export import Stay, sheets, stays_of
from clp.register.models import Point
from clp.settlement.models import Agreement, PointRead
from portal.accounts.models import User
from portal.audit.operations import record
from portal.tables.write import to_csv


@transaction.atomic
def export(user: User | None, subject: Point | User) -> bytes:
    """A ZIP of CSV files: all of a point, or an account with the days of its agreements. It is logged."""
    if isinstance(subject, Point):
        stays = [Stay(subject)]
        agreements = Agreement.objects.filter(point=subject)
        accounts = User.objects.filter(pk__in=agreements.values("customer"))
        url = reverse("privacy:point", args=[subject.pk])
    else:
        stays = stays_of(subject)
        agreements = Agreement.objects.filter(customer=subject)
        accounts = User.objects.filter(pk=subject.pk)
        url = reverse("privacy:account", args=[subject.pk])

    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for sheet in sheets(stays, accounts, agreements):
            archive.writestr(f"{sheet.name}.csv", to_csv(sheet))

    record(user, events.EXPORTED, url=url)
    if user:
        for stay in stays:
            last_day = min(stay.last_day, timezone.localdate())
            PointRead.objects.create(
                user=user, point=stay.point, first_day=stay.first_day, last_day=last_day, file_format="zip"
            )
    return out.getvalue()
