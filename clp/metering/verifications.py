from collections.abc import Iterator

from clp.metering.queries import derived_faults, latest_revision
from portal.verification import Checked, verification


@verification
def stored_readings() -> Iterator[Checked]:
    if latest_revision():
        yield Checked("Stored readings", derived_faults())
