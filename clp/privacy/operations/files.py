"""Removing the files that name a customer. Their rows and hashes stay, for the publications' manifests."""

from collections.abc import Collection, Iterator
from pathlib import Path, PurePath
from typing import Any

from django.conf import settings
from django.core.files.storage import default_storage
from django.db.models import Q

from clp.metering.models import Block, Upload, UploadFile
from clp.metering.operations.folder import TAKEN
from clp.privacy.calc import Names
from clp.privacy.operations.redaction import Redactor
from clp.privacy.queries.contents import blotted_workbook, document_names, upload_may_name
from clp.register.models import Details, RegisterUpload
from clp.sampling.models import Replacement
from clp.settlement.models import Batch, Bill, Contract
from portal.casework.models import Document
from portal.errors import InputError
from portal.files import KeptFile
from portal.jobs.models import Job
from portal.text import msg

# The uploads that can hold metering points, and the way from each to its job.
UPLOADS: dict[type[KeptFile], str] = {RegisterUpload: "job", UploadFile: "upload__job", Batch: "job"}


def _stored_from(point_ids: Collection[int]) -> dict[type[KeptFile], Q]:
    """The uploads that gave something to the points, under whatever spelling."""
    own = Q(point__in=point_ids)
    uploads = Upload.objects.filter(revision__in=Block.objects.filter(own).values("revision"))
    return {
        RegisterUpload: Q(version__in=Details.objects.filter(own).values("version")),
        UploadFile: Q(upload__digest__in=uploads.values("digest")),
        Batch: Q(pk__in=Bill.objects.filter(own).values("batch"))
        | Q(pk__in=Contract.objects.filter(own).values("batch")),
    }


class Search:
    """Finds the uploads that name the points. Asked again, it reads only those that came since."""

    def __init__(self, point_ids: Collection[int], names: Names) -> None:
        self.point_ids, self.names = point_ids, names
        self._by_hash: dict[str, bool] = {}

    def _holds_a_name(self, file: KeptFile) -> bool:
        if file.sha256 not in self._by_hash:
            if not default_storage.exists(file.path):
                return False
            with file.on_disk() as path:
                self._by_hash[file.sha256] = upload_may_name(path, "", self.names)
        return self._by_hash[file.sha256]

    def uploads(self) -> Iterator[KeptFile]:
        for model, stored in _stored_from(self.point_ids).items() if self.point_ids else ():
            known = set(model.standing().filter(stored).values_list("pk", flat=True))
            for file in model.standing():
                if file.pk in known or self.names.are_in(file.name) or self._holds_a_name(file):
                    yield file


def remove_uploads(redactor: Redactor, files: Collection[KeptFile]) -> list[dict[str, Any]]:
    """Unlink them from their rows. The caller deletes them from the storage once that has committed."""
    for model, job in UPLOADS.items():
        rows = model._base_manager.filter(pk__in=[file.pk for file in files if isinstance(file, model)])
        if Job.objects.filter(pk__in=rows.values(job)).exclude(status__in=Job.FINISHED).exists():
            raise InputError(msg("A file that names the customer is being imported. Try again afterwards."))
        redactor.put(rows, "path", "")
    return [{"sha256": file.sha256, "path": file.path, "removed": True} for file in files]


def documents_naming(names: Names, after: int = 0) -> list[int]:
    documents = Document.objects.filter(pk__gt=after).values_list("pk", "content").iterator(chunk_size=1)
    return [pk for pk, content in documents if document_names(bytes(content), names)]


def redact_documents(redactor: Redactor, ids: Collection[int], search: Search) -> Iterator[dict[str, Any]]:
    """Our own workbooks lose only the names. Any other file of a case is emptied."""
    notes = set(Replacement.objects.filter(old__point__in=search.point_ids).values_list("note", flat=True))
    for document in Document.objects.filter(pk__in=ids):
        row, name, content = Document.objects.filter(pk=document.pk), PurePath(document.name), b""
        if document.generated and name.suffix == ".xlsx":
            content = blotted_workbook(bytes(document.content), search.names, notes)
            redactor.put(row, "name", f"{name.stem.removesuffix('-redacted')}-redacted.xlsx")
        redactor.put(row, "content", content)
        yield {"sha256": document.sha256, "path": "", "removed": not content}


def remove_copies(uploads: Collection[KeptFile], names: Names) -> None:
    """The watched folder's taken files, and the emails that a site without a mail server writes to disk."""
    taken = {f"{file.upload_id}-{file.name}" for file in uploads if isinstance(file, UploadFile)}
    for path in _files_in(settings.WATCHED_FOLDER / TAKEN):
        if path.name in taken or names.are_in(path.name) or upload_may_name(path, "", names):
            path.unlink(missing_ok=True)
    for path in _files_in(Path(settings.EMAIL_FILE_PATH)):
        if names.are_in(path.read_text(errors="replace")):
            path.unlink(missing_ok=True)


def _files_in(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*") if path.is_file() and not path.is_symlink()]
