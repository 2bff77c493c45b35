"""Suppliers that have left the market. They keep their own past months, with or without an agreement."""

import hashlib
from datetime import timedelta

import numpy as np
import pandas as pd
from django.core.cache import cache
from django.utils import timezone

from clp.register import queries as register
from clp.register.calc.life import DISCONNECTED
from clp.register.models import RegisterVersion
from clp.settlement.calc.portfolio import NONE, Timeline, day_number, day_numbers, suppliers_on
from clp.settlement.models import Agreement, Batch
from clp.settlement.queries.inputs import Files, contracts_before, ids_by_name
from portal.accounts.models import Organisation, Role

KEPT_S = 86_400


def _supplying_today() -> set[int]:
    """The suppliers that have a connected point today, by contract or in the register."""
    today = timezone.localdate()
    history = register.history(None, None, ["supplier", "status"])
    known = ids_by_name(Organisation.objects.filter(kind=Role.SUPPLIER))
    rows = {
        "point": history["point_id"],
        "start": day_numbers(history["valid_from"]),
        "supplier": history["supplier"].str.strip().str.lower().map(known).fillna(NONE).astype(int),
        "connected": history["status"] != DISCONNECTED,
    }
    details = Timeline(pd.DataFrame(rows))
    points = history["point_id"].unique()
    points = points[details.on("connected", points, day_number(today), False)]
    contracts = Timeline(contracts_before(today + timedelta(days=1)))
    suppliers, _is_disputed = suppliers_on(day_number(today), points, details, contracts)
    return set(np.unique(suppliers).tolist())


def has_left(supplier_id: int) -> bool:
    """Whether a supplier once had an agreement that began, and now has no customers."""
    today = timezone.localdate()
    agreement = Agreement.objects.filter(organisation=supplier_id, first_day__lte=today).first()
    if not agreement:
        return False

    # A national register takes seconds to go through, and every page of such a supplier asks.
    loaded_at = Batch.objects.filter(kind=Batch.Kind.CONTRACTS).values_list("loaded_at", flat=True).first()
    registered_at = RegisterVersion.objects.order_by("pk").values_list("created_at", flat=True).last()
    state = repr([today, registered_at, loaded_at, Files.standing(Batch.Kind.CONTRACTS)])
    key = f"settlement:supplying:{hashlib.sha256(state.encode()).hexdigest()}"
    return supplier_id not in (cache.get_or_set(key, _supplying_today, KEPT_S) or set())
