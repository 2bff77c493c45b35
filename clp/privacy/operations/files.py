"""Taking a customer out of kept files. The originals' rows and hashes stay, for the manifests."""

import math
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db.models import Exists, OuterRef, Q, QuerySet

from clp.metering.models import Block, Upload, UploadFile
from clp.metering.operations import originals
from clp.metering.operations.folder import TAKEN
from clp.privacy.calc import Codes, Names
from clp.privacy.operations.redaction import Redactor
from clp.privacy.queries.contents import document_names, redacted_workbook, upload_may_name, workbook_lists
from clp.privacy.queries.sifted import Holds, sift
from clp.privacy.queries.subjects import codes_of
from clp.register.models import Point, RegisterUpload
from clp.sampling.models import Pick, Replacement
from clp.settlement.models import Batch
from clp.settlement.queries.point_files import hashes_of
from portal.casework.models import Document
from portal.errors import InputError
from portal.files import KeptFile
from portal.jobs.models import Job
from portal.models import RedactedCopy
from portal.text import msg
from portal.uploads.models import TableUpload
from portal.uploads.operations import discard

# The uploads that can hold metering points, and the way from each to its job.
UPLOADS: dict[type[KeptFile], str] = {
    RegisterUpload: "job",
    UploadFile: "upload__job",
    Batch: "job",
    TableUpload: "job",
}
LONGEST_FILE_NAME = 255
SAMPLING_CASES = ("sample-report", "cycle-report")


class Fate(Enum):
    """What an erasure does with a file that holds the customer."""

    REMOVED = msg("Removed: it holds no other meter's stored data")
    COPIED = msg("Replaced by a copy without this customer")


def _is_stored(file: KeptFile) -> bool:
    """Whether anything rests on the file, so that it is evidence."""
    if isinstance(file, UploadFile):
        return originals.is_stored(file.upload)
    if isinstance(file, TableUpload):
        return file.state in TableUpload.TAKEN
    job = getattr(file, "job", None)
    return not job or job.status == Job.Status.DONE


def _kept(model: type[KeptFile]) -> QuerySet:
    """The rows that have their file, or a copy of it from an earlier erasure."""
    copied = RedactedCopy.standing().values("original_sha256")
    # A table's upload hands its file on to the record that it makes.
    has_copy = Q() if model is TableUpload else Q(sha256__in=copied)
    rows: Any = model._base_manager.filter(~Q(path="") | has_copy).order_by("-pk")
    if model is UploadFile:
        return rows.select_related("upload__revision").prefetch_related("upload__files")
    return rows


class Search:
    """Finds the uploads that hold the points. Asked again, it reads only those that came since.

    `names` mean the customer anywhere, and `codes` where a meter is expected.
    A preview reads only `most_bytes` of files, and counts the rest as `unread`.
    """

    def __init__(
        self,
        point_ids: Collection[int],
        names: Names,
        codes: Codes | None = None,
        most_bytes: float = math.inf,
    ) -> None:
        self.point_ids = point_ids
        self.names = names
        self.codes = codes or Codes(codes_of(Point.objects.filter(pk__in=point_ids)))
        self.unread = 0
        self._room_bytes = most_bytes
        self._any_name = Names(self.codes.all)
        self._linked: set[str] = set()
        self._shared_digests: set[str] | None = None
        self._holds: dict[tuple[str, bool], Holds | None] = {}

    def _read(self, file: KeptFile, is_linked: bool) -> Holds:
        kept = file.as_kept()
        if not default_storage.exists(kept.path):
            return Holds()
        with kept.on_disk() as path:
            if not is_linked and not upload_may_name(path, "", self._any_name):
                return Holds()
            try:
                return sift(path, "", self.codes, self.names, is_linked)
            except InputError:
                # What cannot be read cannot be copied, so it goes whole if it is known to be theirs.
                return Holds(customer=is_linked)

    def _holds_of(self, file: KeptFile, is_linked: bool) -> Holds | None:
        """Whose data the file holds, or None if a preview has no room left to read it."""
        key = (file.sha256, is_linked)
        if key in self._holds:
            return self._holds[key]
        if file.size_bytes <= self._room_bytes:
            self._room_bytes -= file.size_bytes
            self._holds[key] = self._read(file, is_linked)
        else:
            self.unread += 1
            self._holds[key] = None
        return self._holds[key]

    def _gave_to_others(self, file: KeptFile) -> bool:
        """Whether other meters' data were stored from a file that gave the points some."""
        if not isinstance(file, UploadFile):
            return True
        if self._shared_digests is None:
            others = Block.objects.filter(revision__upload=OuterRef("pk")).exclude(point__in=self.point_ids)
            self._shared_digests = set(Upload.objects.filter(Exists(others)).values_list("digest", flat=True))
        return file.upload.digest in self._shared_digests

    def fate(self, file: KeptFile) -> Fate | None:
        """What becomes of a file, or None if it does not concern the customer."""
        is_linked = file.sha256 in self._linked
        # In the name of a file that gave the point data, even a code like 17 means the customer.
        names = self._any_name if is_linked else self.names
        is_titled = names.are_in(file.name)
        is_shared = is_linked and self._gave_to_others(file)
        holds = self._holds_of(file, is_linked) or Holds(customer=is_linked, other_meters=is_shared)
        is_theirs_alone = is_linked and not is_shared
        if not (holds.customer or is_titled or is_theirs_alone):
            return None
        # A file in a form without a column of meters shows its other meters only by what it gave them.
        is_whole_upload = isinstance(file, UploadFile) and file.upload.files.count() == 1
        has_others = holds.other_meters or (is_shared and is_whole_upload)
        return Fate.COPIED if has_others and _is_stored(file) else Fate.REMOVED

    def uploads(self) -> Iterator[KeptFile]:
        """Every kept upload that the erasure must remove or replace."""
        self._linked = hashes_of(self.point_ids)
        self._shared_digests = None
        if not self.point_ids:
            return
        for model in UPLOADS:
            yield from (file for file in _kept(model) if self.fate(file))

    def copy_of(self, file: KeptFile) -> RedactedCopy:
        """The file without the customer, put into the storage. Its row is not yet saved."""
        with file.as_kept().on_disk() as path, tempfile.TemporaryFile() as packed:
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
                sift(path, "table.csv", self.codes, self.names, file.sha256 in self._linked, archive)
            name = f"{PurePath(self.names.redacted(file.name)).stem}-redacted.zip"
            return RedactedCopy.keep(File(packed, name), original_sha256=file.sha256)

    def redacted_name(self, name: str) -> str:
        """The name of a file that was the customer's alone, in which even a code like 17 means them."""
        return self._any_name.redacted(name)


def _rename(redactor: Redactor, file: KeptFile, name: str) -> None:
    if name == file.name:
        return
    name = name[-LONGEST_FILE_NAME:]
    redactor.put(type(file)._base_manager.filter(pk=file.pk), "name", name)
    if isinstance(file, UploadFile):
        redactor.put(Upload.objects.filter(pk=file.upload_id, name=file.name), "name", name)


def replace_uploads(redactor: Redactor, files: Collection[KeptFile], search: Search) -> list[dict[str, Any]]:
    """Keep a copy of each file that other meters rest on, and remove the originals and earlier copies."""
    to_copy = {file.sha256: file for file in files if search.fate(file) == Fate.COPIED}
    copies = [search.copy_of(file) for file in to_copy.values()]
    earlier = RedactedCopy.standing().filter(original_sha256__in=[file.sha256 for file in files])
    outdated = [{"sha256": copy.sha256, "path": copy.path, "removed": True} for copy in earlier]
    earlier.delete()
    RedactedCopy.objects.bulk_create(copies)
    removed = remove_uploads(redactor, files)
    table_ids = [file.pk for file in files if isinstance(file, TableUpload)]
    for table in TableUpload.objects.filter(pk__in=table_ids):
        if table.is_waiting:
            discard(redactor.entry.user, table)
    for file in files:
        if file.sha256 not in to_copy:
            _rename(redactor, file, search.redacted_name(file.name))
    return [entry | {"removed": entry["sha256"] not in to_copy} for entry in removed] + outdated


def remove_uploads(redactor: Redactor, files: Collection[KeptFile]) -> list[dict[str, Any]]:
    """Unlink files from their rows. The caller deletes them from the storage once that has committed."""
    for model, job in UPLOADS.items():
        rows = model._base_manager.filter(pk__in=[file.pk for file in files if isinstance(file, model)])
        if Job.objects.filter(pk__in=rows.values(job)).exclude(status__in=Job.FINISHED).exists():
            raise InputError(msg("A file that names the customer is being imported. Try again afterwards."))
        redactor.put(rows, "path", "")
    return [{"sha256": file.sha256, "path": file.path, "removed": True} for file in files]


def documents_naming(names: Names, after: int = 0) -> list[int]:
    """The ids of the cases' papers that name the customer, among those with an id above `after`."""
    documents = Document.objects.filter(pk__gt=after).values_list("pk", "name", "content")
    return [
        pk
        for pk, name, content in documents.iterator(chunk_size=1)
        if content and (names.are_in(name) or document_names(bytes(content), names))
    ]


def sample_workbooks_listing(search: Search) -> list[int]:
    """The reports that list a sampled point, whose code may be as plain as 17."""
    if not Pick.objects.filter(point__in=search.point_ids).exists():
        return []
    workbooks = Document.objects.filter(case__kind__in=SAMPLING_CASES, generated=True, name__endswith=".xlsx")
    return [
        pk
        for pk, content in workbooks.values_list("pk", "content").iterator(chunk_size=1)
        if content and workbook_lists(bytes(content), search.codes)
    ]


def is_redactable(document: Document) -> bool:
    """Whether a paper is one of our own workbooks, which can lose the names and keep the rest."""
    return document.generated and document.name.endswith(".xlsx")


def redact_documents(redactor: Redactor, ids: Collection[int], search: Search) -> Iterator[dict[str, Any]]:
    """Take the customer out of papers. Our own workbooks lose only the names, and any other is emptied."""
    notes = set(Replacement.objects.filter(old__point__in=search.point_ids).values_list("note", flat=True))
    for document in Document.objects.filter(pk__in=ids):
        row = Document.objects.filter(pk=document.pk)
        content = b""
        if is_redactable(document):
            whole_cells = {*notes, *search.codes.all} - {""}
            content = redacted_workbook(bytes(document.content), search.names, whole_cells)
            stem = PurePath(document.name).stem.removesuffix("-redacted")
            redactor.put(row, "name", f"{stem}-redacted.xlsx")
        redactor.put(row, "content", content)
        yield {"sha256": document.sha256, "path": "", "removed": not content}


def remove_copies(uploads: Collection[KeptFile], names: Names) -> None:
    """Delete the watched folder's taken files that hold the customer, and such emails on disk."""
    taken = {f"{file.upload_id}-{file.name}" for file in uploads if isinstance(file, UploadFile)}
    for path in _files_in(settings.WATCHED_FOLDER / TAKEN):
        if path.name in taken or names.are_in(path.name) or upload_may_name(path, "", names):
            path.unlink(missing_ok=True)
    for path in _files_in(Path(settings.EMAIL_FILE_PATH)):
        if names.are_in(path.read_text(errors="replace")):
            path.unlink(missing_ok=True)


def _files_in(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*") if path.is_file() and not path.is_symlink()]
