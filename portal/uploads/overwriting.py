"""Kinds whose files write over values in place, and so must remember what was there."""

from collections.abc import Mapping
from typing import Any

from portal.accounts.models import User
from portal.db import lock_until_commit
from portal.text import msg
from portal.uploads.calc.overwrites import overwrites, take_back
from portal.uploads.kinds import Content, UploadKind
from portal.uploads.models import TableUpload


class OverwritingKind(UploadKind[Content]):
    """Values are JSON, by a key within the upload's target. None takes a value away."""

    on_withdrawal = msg("The earlier values come back, except where someone has changed them since.")

    def stored(self, upload: TableUpload) -> Mapping[str, Any]:
        raise NotImplementedError

    def given(self, content: Content) -> Mapping[str, Any]:
        raise NotImplementedError

    def write(self, upload: TableUpload, content: Content) -> None:
        raise NotImplementedError

    def restore(self, user: User, upload: TableUpload, values: Mapping[str, Any], reason: str) -> None:
        raise NotImplementedError

    def take_turn(self, upload: TableUpload) -> None:
        lock_until_commit(f"upload {self.name} {upload.target}")

    def store(self, upload: TableUpload, content: Content) -> None:
        before = self.stored(upload)
        self.write(upload, content)
        # Read back, so that they are in the form in which they will be compared.
        after = self.stored(upload)
        upload.overwrites = overwrites(before, {key: after.get(key) for key in self.given(content)})

    def withdraw(self, user: User, upload: TableUpload, reason: str) -> None:
        standing = TableUpload.objects.filter(
            kind=self.name, target=upload.target, state=TableUpload.State.IMPORTED
        )
        later = list(standing.filter(imported_at__gt=upload.imported_at).order_by("imported_at"))
        # Under the lock: the withdrawal of an earlier upload may have altered them.
        upload.refresh_from_db(fields=["overwrites"])
        restored = take_back(upload.overwrites, [each.overwrites for each in later], self.stored(upload))
        TableUpload.objects.bulk_update(later, ["overwrites"])
        self.restore(user, upload, restored, reason)
