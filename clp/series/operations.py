"""Adding to a table of layers."""

from typing import Any, TypeVar

from clp.series.models import Layer
from portal.accounts.models import User
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import msg

L = TypeVar("L", bound=Layer)


def take_turn(model: type[Layer]) -> None:
    """Wait for other writers. Rows then commit in order, so "as of" an id never comes to mean more."""
    lock_until_commit(model._meta.db_table)


def add_withdrawal(user: User, layer: L, reason: str, **fields: Any) -> L:
    """Withdraw a layer by adding a row that names it, so that earlier results can still read it."""
    model = type(layer)
    take_turn(model)
    if not model.objects.counting().filter(pk=layer.pk).exists():
        raise InputError(msg("This upload is already withdrawn."))
    return model.objects.create(
        withdraws=layer, reason=reason, user=user, start=layer.start, end=layer.end, size_bytes=0, **fields
    )
