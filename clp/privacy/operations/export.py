import io
import zipfile
from datetime import date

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
        stays, agreements = [Stay(subject)], Agreement.objects.filter(point=subject)
        accounts, page = User.objects.filter(pk__in=agreements.values("customer")), "privacy:point"
    else:
        stays, agreements = stays_of(subject), Agreement.objects.filter(customer=subject)
        accounts, page = User.objects.filter(pk=subject.pk), "privacy:account"
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for sheet in sheets(stays, accounts, agreements):
            archive.writestr(f"{sheet.name}.csv", to_csv(sheet))
    record(user, events.EXPORTED, url=reverse(page, args=[subject.pk]))
    today: date = timezone.localdate()
    if user:
        PointRead.objects.bulk_create(
            PointRead(
                user=user,
                point=s.point,
                first_day=s.first_day,
                last_day=min(s.last_day, today),
                file_format="zip",
            )
            for s in stays
        )
    return out.getvalue()
