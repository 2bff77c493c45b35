"""A program's system load file. A person's goes through `portal.uploads`."""

from django.core.files import File
from django.db import transaction

from clp.system.models import LoadUpload
from clp.system.upload_kinds import SYSTEM_LOAD_FILE
from portal.accounts.models import User
from portal.calendar.calc import KOSOVO_ZONE
from portal.uploads.operations import import_at_once


def upload_load(
    user: User, file: File, zone: str = KOSOVO_ZONE, step_minutes: int | None = None, end_stamps: bool = False
) -> LoadUpload:
    """Store a file of system load. A blank cell leaves the stored value. A repeat stores nothing."""
    options = {"zone": zone, "step_minutes": step_minutes, "end_stamps": end_stamps}
    [layer] = SYSTEM_LOAD_FILE.layers_of(import_at_once(user, SYSTEM_LOAD_FILE, file, options))
    return layer


@transaction.atomic
def withdraw_load(user: User, upload: LoadUpload, reason: str) -> LoadUpload:
    """Stop using an upload, so that the values it replaced count again."""
    SYSTEM_LOAD_FILE.withdraw_part(user, upload, reason)
    return upload
