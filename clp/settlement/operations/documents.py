"""Handing out XML documents. A receiver drops one whose mRID and revision it knows."""

import hashlib
from dataclasses import replace

from django.db import transaction

from clp.settlement.calc.energy_account import Document, to_xml
from clp.settlement.models import IssuedDocument, Release
from clp.settlement.queries.files import xml_document
from clp.settlement.queries.loads import Selection
from portal.db import lock_until_commit


def _is_replaced(selection: Selection) -> bool:
    """Whether the selection is a released run, and some of its days have been released again."""
    if not selection.run or not selection.run.is_released:
        return False
    later = Release.objects.filter(pk__gt=selection.run.release.pk)
    return later.filter(
        run__first_day__lte=selection.last_day, run__last_day__gte=selection.first_day
    ).exists()


def _as_latest(document: Document, sha256: str) -> Document:
    """The revision stays while the content does, and rises with any change."""
    last = IssuedDocument.objects.filter(identifier=document.identifier).order_by("revision").last()
    if not last:
        return document
    if last.sha256 == sha256:
        return replace(document, revision=last.revision)
    return replace(document, revision=max(document.revision, last.revision + 1))


def _as_replaced(document: Document, sha256: str, run_id: int) -> Document:
    """Old figures must never outrank their correction. If their revision is taken, they get another mRID."""
    issued = IssuedDocument.objects.filter(identifier=document.identifier)
    if same := issued.filter(sha256=sha256).order_by("revision").last():
        return replace(document, revision=same.revision)
    if not issued.filter(revision=document.revision).exists():
        return document
    own_identifier = document.identifier.removesuffix(f"-R{run_id}") + f"-R{run_id}"
    return _as_latest(replace(document, identifier=own_identifier, revision=1), sha256)


@transaction.atomic
def issue_xml(selection: Selection) -> bytes:
    """The selection as XML, under an identity that no other content has had.

    A document also changes without a release: with a BRP's members, a party's code or the unit.
    """
    document, codes = xml_document(selection)
    sha256 = hashlib.sha256(to_xml(document, codes)).hexdigest()
    lock_until_commit(f"document {document.identifier}")
    if selection.run and _is_replaced(selection):
        document = _as_replaced(document, sha256, selection.run.pk)
    else:
        document = _as_latest(document, sha256)
    IssuedDocument.objects.get_or_create(
        identifier=document.identifier, revision=document.revision, sha256=sha256
    )
    return to_xml(document, codes)
