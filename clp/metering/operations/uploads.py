"""Taking files in, from the page, the API or the watched folder."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from django.core.files import File
from django.db import transaction
from django.db.models import Q

from clp.metering import events
from clp.metering.models import Format, Upload, UploadFile
from clp.metering.operations.imports import KIND
from clp.metering.reader import Options, Readings, preview, samples
from clp.register.queries import latest_version
from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.operations import enqueue
from portal.tables import limits
from portal.text import msg

ONE_FILE_ONLY = {"meter": None, "skip_bad_rows": False}


@transaction.atomic
def receive(user: User | None, files: Sequence[File], source: str, **details: Any) -> Upload:
    """Keep the files unchanged. Nothing is read until `start`."""
    if sum(file.size for file in files) > limits.UPLOAD_BYTES:
        raise InputError(msg("An upload may hold at most %(size)s GB.", size=limits.UPLOAD_BYTES // 2**30))
    kept = [UploadFile.keep(file) for file in files]
    digest = hashlib.sha256("".join(file.sha256 for file in kept).encode()).hexdigest()
    name = kept[0].name
    if len(kept) > 1:
        name += f" (+{len(kept) - 1})"
    details["options"] = Options(**details.get("options", {})).stored()
    upload = Upload.objects.create(user=user, source=source, name=name, digest=digest, **details)
    for file in kept:
        file.upload = upload
    UploadFile.objects.bulk_create(kept)
    return upload


@contextmanager
def previewed(upload: Upload, options: Options) -> Iterator[Readings]:
    """The start of the upload's first file."""
    file = upload.files.all()[0]
    with file.on_disk() as path, preview(path, file.name, options) as readings:
        yield readings


@contextmanager
def on_disk(upload: Upload) -> Iterator[list[tuple[Path, str]]]:
    """The upload's files as the reader takes them."""
    with ExitStack() as stack:
        yield [(stack.enter_context(file.on_disk()), file.name) for file in upload.files.all()]


def recognise(upload: Upload) -> Format | None:
    """The saved format whose header the first file has; of several, the last saved."""
    signatures: dict[str, str | None] = {}
    file = upload.files.all()[0]
    for candidate in Format.objects.order_by("-updated_at"):
        # The header depends on the options that it is read with, and many formats share those.
        key = repr(candidate.options)
        if key not in signatures:
            with (
                file.on_disk() as path,
                closing(samples([(path, file.name)], Options(**candidate.options))) as tables,
            ):
                signatures[key] = next((table.signature for table in tables if table.signature), None)
        if signatures[key] == candidate.signature:
            return candidate
    return None


def use_format(upload: Upload, saved: Format | None, is_named: bool = False) -> None:
    """Give an upload a saved format's answers, for its files of that layout.

    A format that `is_named` by the sender holds for all the files, unless it maps columns.
    """
    if not saved:
        return
    of_this_upload = {name: upload.options[name] for name in ("zone", *ONE_FILE_ONLY)}
    upload.options = saved.options | of_this_upload
    if not is_named or "map" in saved.options:
        upload.options["layout"] = saved.signature
    upload.secondary = saved.secondary
    upload.save()


@transaction.atomic
def keep_answers(upload: Upload, options: Options, secondary: bool) -> None:
    """Store what was answered so far, unless the import has started meanwhile."""
    if Upload.objects.select_for_update().get(pk=upload.pk).is_open:
        upload.options = options.stored()
        upload.secondary = secondary
        upload.save(update_fields=["options", "secondary"])


def _unattended(upload: Upload, saved: Format | None, given: dict) -> Options:
    """The options for a file that nobody previews. Without a format, nothing is assumed of it."""
    is_named = saved is not None
    saved = saved or recognise(upload)
    use_format(upload, saved, is_named)
    options = Options(**upload.options | given)
    if Options(**given).answers:
        options = replace(options, layout=None)
    return options if saved else replace(options, assume_nothing=True)


@transaction.atomic
def start(upload: Upload, **changes: Any) -> Upload:
    """Queue the import. One that was refused or failed can be started again, with other answers."""
    upload = Upload.objects.select_for_update().get(pk=upload.pk)
    if not upload.is_open:
        return upload
    # A confirmation is of the file as it was read then.
    options = Options(**changes.get("options", upload.options))
    is_secondary = changes.get("secondary", upload.secondary)
    if not options.reads_like(Options(**upload.options)) or is_secondary != upload.secondary:
        upload.confirmed = False
    for name, value in changes.items():
        setattr(upload, name, value)
    upload.job = enqueue(KIND, msg("Importing %(name)s", name=upload.name), upload.user)
    upload.save()
    return upload


@transaction.atomic
def confirm(user: User, upload: Upload) -> Upload:
    """Answer the question about an upload's unit or clock with "it is right", and import it."""
    upload = Upload.objects.select_for_update().get(pk=upload.pk)
    if not upload.is_doubted:
        raise InputError(msg("This upload does not wait for an answer about its unit or clock."))
    record(user, events.CONFIRMED, url=upload.get_absolute_url(), name=upload.name)
    return start(upload, confirmed=True)


@transaction.atomic
def deliver(
    user: User | None,
    file: File,
    source: str,
    saved: Format | None = None,
    given: dict | None = None,
    **details: Any,
) -> tuple[Upload, bool]:
    """Receive and start at once, for machines. Sent again, it gives the first upload, and False."""
    Options(**given or {})  # refuses a bad option before the file is kept
    upload = receive(user, [file], source, **details)
    changes = {
        "options": _unattended(upload, saved, given or {}).stored(),
        "secondary": upload.secondary or details.get("secondary", False),
    }
    lock_until_commit(f"delivery {upload.digest}")
    open_or_stored = Upload.objects.filter(
        digest=upload.digest, name=upload.name, skipped=[], revision__withdrawal=None, **changes
    )
    open_or_stored = open_or_stored.filter(repeats__revision__withdrawal=None).exclude(job=None)
    # One that an earlier register placed may give other readings now.
    open_or_stored = open_or_stored.filter(Q(register_version=None) | Q(register_version=latest_version()))
    if earlier := open_or_stored.exclude(job__status__in=["refused", "failed"]).last():
        discard(upload)
        return earlier, False
    return start(upload, **changes), True


@transaction.atomic
def discard(upload: Upload) -> None:
    """Remove an upload from which nothing was stored, with its files."""
    upload = Upload.objects.select_for_update().get(pk=upload.pk)
    if not upload.is_open:
        raise InputError(msg("This upload is being imported or is stored. It can only be withdrawn."))
    for file in upload.files.all():
        file.remove_on_commit()
    upload.delete()


@transaction.atomic
def remember_format(user: User, name: str, signature: str, options: Options, secondary: bool) -> None:
    """Save the answers under a name, so that later files with this header are read the same way."""
    answers = replace(options, per_file={}, layout=None).stored() | ONE_FILE_ONLY
    details = {"signature": signature, "options": answers, "secondary": secondary}
    Format.objects.update_or_create(name=name, defaults=details)
    record(user, events.FORMAT_SAVED, name=name)


@transaction.atomic
def forget_format(user: User, saved: Format) -> None:
    """Remove a saved format. What was imported with it stays."""
    record(user, events.FORMAT_REMOVED, name=saved.name)
    saved.delete()
