from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from clp.profiles.models import Cycle
from clp.weather.queries.coverage import lacking_districts
from portal.accounts.models import Role
from portal.accounts.queries import deadline_counts
from portal.casework.obligations import Duty
from portal.text import Text, msg


def _detail(lacking: list[str]) -> Text | str:
    """`lacking` is as `lacking_districts` gives it."""
    if any(lacking):
        return msg("Temperature is missing for %(districts)s.", districts=", ".join(lacking[:20]))
    return msg("Temperature is missing.") if lacking else ""


def duties(today: date) -> Iterator[Duty]:
    for cycle in Cycle.objects.filter(first_day__lte=today):
        lacking = lacking_districts(cycle, today)
        yield Duty(
            f"weather:{cycle.pk}",
            msg("Store the weather of the sampled districts: %(cycle)s", cycle=cycle.name),
            "Art. 13.1",
            Role.DSO,
            url=reverse("weather:weather"),
            standing=True,
            done=not lacking and cycle.end_day <= today,
            late=bool(lacking) and deadline_counts(cycle.last_day),
            detail=_detail(lacking),
        )
