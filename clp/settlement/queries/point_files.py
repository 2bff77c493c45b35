"""Which kept files gave something to a metering point."""

from collections.abc import Collection

from django.db.models import Q, QuerySet

from clp.metering.models import Upload, UploadFile
from clp.metering.queries.readings import blocks_of
from clp.register.models import Details, Device, RegisterUpload
from clp.settlement.models import Batch, Bill, Contract


def files_of(point_ids: Collection[int]) -> list[QuerySet]:
    """By the links in the database, so under whatever code or serial the file named the points."""
    own = Q(point__in=point_ids)
    uploads = Upload.objects.filter(revision__in=blocks_of(point_ids).values("revision"))
    return [
        RegisterUpload.objects.filter(
            Q(version__in=Details.objects.filter(own).values("version"))
            | Q(version__in=Device.objects.filter(own).values("version"))
        ),
        UploadFile.objects.filter(upload__digest__in=uploads.values("digest")),
        Batch.objects.filter(
            Q(pk__in=Bill.objects.filter(own).values("batch"))
            | Q(pk__in=Contract.objects.filter(own).values("batch"))
        ),
    ]


def hashes_of(point_ids: Collection[int]) -> set[str]:
    return {sha256 for files in files_of(point_ids) for sha256 in files.values_list("sha256", flat=True)}
