import numpy as np
from django.core.files import File
from django.db import transaction
from django.utils import timezone

from clp.series.models import packed
from clp.series.operations import add_withdrawal, take_turn
from clp.system import events
from clp.system.files import read_load
from clp.system.models import LoadUpload
from clp.system.queries.load import quarters_between
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calendar.calc import KOSOVO_ZONE
from portal.text import msg


@transaction.atomic
def upload_load(
    user: User, file: File, zone: str = KOSOVO_ZONE, step_minutes: int | None = None, end_stamps: bool = False
) -> LoadUpload:
    """Lay a file over what is stored. A blank cell leaves the stored value."""
    read = read_load(file, timezone.now(), zone, step_minutes, end_stamps)
    take_turn(LoadUpload)
    before, notes = quarters_between(read.start, read.end), read.notes
    if changed := int((np.abs(read.quarters_kwh - before) > 1e-6).any(0).sum()):
        notes = [*notes, msg("Quarter-hours whose earlier values it corrects: %(count)s.", count=changed)]
    values = packed(values=read.quarters_kwh)
    upload = LoadUpload.keep(file, user=user, start=read.start, end=read.end, packed=values, notes=notes)
    upload.save()
    record(user, events.LOAD_UPLOADED, url=upload.get_absolute_url(), file=upload.name)
    return upload


@transaction.atomic
def withdraw_load(user: User, upload: LoadUpload, reason: str) -> LoadUpload:
    add_withdrawal(user, upload, reason)
    record(user, events.LOAD_WITHDRAWN, url=upload.get_absolute_url(), file=upload.name, reason=reason)
    return upload
