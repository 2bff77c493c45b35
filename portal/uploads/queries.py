"""Who sees which uploads, and who may do what with them."""

from django.db.models import Q, QuerySet

from portal.accounts.models import Role, User
from portal.tables.layouts import Layout, SavedLayout
from portal.uploads.kinds import UploadKind, kind_of, upload_kinds
from portal.uploads.models import TableFormat, TableUpload

# The roles that upload tables of some kind.
UPLOADERS = (Role.DSO, Role.ERO, Role.KOSTT, Role.SUPPLIER, Role.LICENSEE)


def uploads_for(user: User) -> QuerySet[TableUpload]:
    """The uploads that a user sees. One that is not imported stays in the organisation that sent it."""
    of_kinds = Q(pk=None)
    for kind in upload_kinds().values():
        if user.role in kind.readers:
            of_kinds |= Q(kind=kind.name) & kind.visible_to(user)
    is_shared = Q(state__in=TableUpload.TAKEN) | Q(organisation=user.organisation_id)
    return TableUpload.objects.filter(of_kinds, is_shared).select_related("user", "job", "withdrawn_by")


def waiting() -> QuerySet[TableUpload]:
    """The uploads whose files are kept until their uploaders decide."""
    return TableUpload.objects.filter(state__in=TableUpload.WAITING)


def upload_with(kind: UploadKind, record_id: int) -> TableUpload | None:
    """The upload from which one of the kind's own records came."""
    uploads = TableUpload.objects.filter(kind=kind.name, record_ids__contains=[record_id])
    return uploads.select_related("user", "job", "withdrawn_by").first()


def may_change(user: User, upload: TableUpload) -> bool:
    """Whether the user may withdraw it or, if it is their organisation's, delete it."""
    if user.role not in kind_of(upload).writers:
        return False
    return upload.state in TableUpload.TAKEN or upload.organisation_id == user.organisation_id


def is_uploaders_alone(upload: TableUpload) -> bool:
    """Whether only its uploader may have the file. What was not read may be names and addresses."""
    return upload.state not in TableUpload.TAKEN or (kind_of(upload).is_about_customers and upload.holds_more)


def may_download(user: User, upload: TableUpload) -> bool:
    """Whether a user who sees the upload may also have its original file."""
    return user.pk == upload.user_id or not is_uploaders_alone(upload)


def standing_twin(upload: TableUpload) -> TableUpload | None:
    """The latest import of the very same file that is not withdrawn."""
    same = TableUpload.objects.filter(kind=upload.kind, target=upload.target, sha256=upload.sha256)
    return same.filter(state=TableUpload.State.IMPORTED).exclude(pk=upload.pk).first()


def formats_for(user: User) -> QuerySet[TableFormat]:
    """The formats that the user's organisation has saved."""
    return TableFormat.objects.filter(organisation=user.organisation_id).select_related("user")


def saved_layouts(upload: TableUpload) -> dict[str, SavedLayout]:
    """The saved formats that may fit an upload, by the signature of their header."""
    formats = TableFormat.objects.filter(organisation=upload.organisation_id, kind=upload.kind)
    return {saved.signature: SavedLayout(saved.name, Layout(**saved.layout)) for saved in formats}
