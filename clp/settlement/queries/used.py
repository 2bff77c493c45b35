"""What a run rests on. It is fixed before anything is read, and is enough to calculate the run again."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Max, Min, Q, QuerySet

from clp.metering.queries import latest_revision
from clp.profiles.queries.publications import latest_publication
from clp.register.queries import latest_version
from clp.register.safeguards import GROUP_RULES
from clp.settlement.calc.bills import HISTORY_DAYS
from clp.settlement.calc.limits import Limits
from clp.settlement.calc.portfolio import day_number
from clp.settlement.calc.shapes import span_around
from clp.settlement.models import Batch, Bill, BillingPeriod, Run, Settings
from clp.settlement.parameters import (
    COMMERCIAL_SHARE,
    DAY_REGISTER,
    LIMITS,
    LOAD_LOSS,
    LOSS_SHARE,
    NO_LOAD_LOSS,
    WEATHER_SHAPES,
)
from clp.settlement.queries.inputs import Files
from clp.system.queries import last_upload_id
from clp.weather.models import WeatherUpload
from portal.accounts.models import Organisation
from portal.calculations.calc import Inputs
from portal.calendar.queries import holidays_of
from portal.parameters.models import ParameterValue
from portal.parameters.queries import value_on, values_on
from portal.safeguards.sources import Scope

DAY = timedelta(days=1)


class Used(Inputs):
    """What a run rested on. Version 0.1.0 recorded only the fields that have no default."""

    first_day: date
    last_day: date
    register_version: int
    readings_revision: int
    system_load_upload: int
    batches: list[int]
    publications: list[int]
    day_hours: list[int]
    holidays: list[date]
    default_supplier: str | None
    loss_share: float | None

    bill_files: tuple[int, list[int]] | None = None
    contract_files: tuple[int, list[int]] | None = None
    last_publication: int | None = None
    group_rules: str | None = None
    last_resort_supplier: str | None = None
    adds_generators: bool = False
    # With a curve of technical loss, `loss_share` is the commercial loss alone.
    loss_curve: tuple[float, float] | None = None
    limits: dict[str, float] = {}
    # The first day and the end of the run's days with those of their bills, and of all days with a shape.
    billed_days: tuple[date, date] | None = None
    span: tuple[date, date] | None = None
    # From each of these days on, whether shapes follow the weather.
    weather_from: dict[date, bool] = {}
    weather_upload: int | None = None

    @classmethod
    def of(cls, run: Run) -> "Used":
        """What a stored run rested on. What 0.1.0 left out is filled in from the time of the run."""
        recorded = {"default_supplier": None, "loss_share": None} | run.calculation.inputs
        if "bill_files" not in recorded:
            recorded |= {
                "bill_files": Files.standing(Batch.Kind.BILLS, run.created_at),
                "contract_files": Files.standing(Batch.Kind.CONTRACTS, run.created_at),
                "last_publication": max(recorded["publications"]),
            }
        return cls(**recorded)

    @property
    def end_day(self) -> date:
        return self.last_day + DAY

    @property
    def history_day(self) -> date:
        """Bills that end on this day or later give the expected energy."""
        return self.first_day - HISTORY_DAYS * DAY

    @property
    def thresholds(self) -> Limits:
        return Limits(**self.limits)

    @property
    def follows_weather(self) -> bool:
        return any(self.weather_from.values())

    def files(self, kind: str) -> Files:
        """The files of bills, or of contracts, that stood."""
        recorded = self.bill_files if kind == Batch.Kind.BILLS else self.contract_files
        return Files(*recorded or (0, []))


def weather_choices(first_day: date, end_day: date) -> dict[date, bool]:
    """ERO's choice of shapes on the first day, and each change of it before the end."""
    changes = ParameterValue.objects.filter(
        key=WEATHER_SHAPES.key, valid_from__gt=first_day, valid_from__lt=end_day
    )
    choices = {first_day: bool(value_on(WEATHER_SHAPES, first_day))}
    for day in sorted(set(changes.values_list("valid_from", flat=True))):
        if (choice := bool(value_on(WEATHER_SHAPES, day))) != choices[max(choices)]:
            choices[day] = choice
    return choices


def limits_on(day: date) -> dict[str, float]:
    """The thresholds in force on a day, by the names of `Limits`."""
    values = values_on(LIMITS, day)
    return {
        key.removeprefix("settlement."): float(value) for key, value in values.items() if value is not None
    }


class _BilledDays(NamedTuple):
    """How far the bills reach. Each day is at least as far out as the run's own."""

    history_from: date  # the first day of the last twelve months' bills
    first_day: date  # of the bills on the run's days
    end_day: date


def _billed_days(first_day: date, end_day: date, files: Files, only: Collection[int] | None) -> _BilledDays:
    periods: QuerySet = BillingPeriod.objects.all()
    if only is not None:
        periods = Bill.objects.filter(point__in=list(only))
    periods = periods.filter(last_day__gte=first_day - HISTORY_DAYS * DAY, first_day__lt=end_day)
    periods = periods.filter(batch__lte=files.last).exclude(batch__in=files.void)
    touching = Q(last_day__gte=first_day)
    extents = periods.aggregate(
        earliest=Min("first_day", default=first_day),
        first=Min("first_day", filter=touching, default=first_day),
        last=Max("last_day", filter=touching, default=first_day),
    )
    return _BilledDays(
        min(extents["earliest"], first_day),
        min(extents["first"], first_day),
        max(extents["last"] + DAY, end_day),
    )


def _losses(settings: Settings, day: date) -> dict[str, Any]:
    """`loss_share` and `loss_curve`, as the settings choose them."""
    if not settings.use_loss_share:
        return {"loss_share": None}
    if not settings.use_loss_curve:
        return {"loss_share": float(value_on(LOSS_SHARE, day)) / 100}
    return {
        "loss_share": float(value_on(COMMERCIAL_SHARE, day)) / 100,
        "loss_curve": (float(value_on(NO_LOAD_LOSS, day)), float(value_on(LOAD_LOSS, day))),
    }


def _code_of(supplier: Organisation | None) -> str | None:
    return supplier.code if supplier else None


def inputs_now(
    first_day: date, end_day: date, settings: Settings, only: Collection[int] | None = None
) -> Used:
    """Today's inputs for these days. `gather_sources` fills in `batches` and `publications`."""
    bill_files = Files.standing(Batch.Kind.BILLS)
    billed = _billed_days(first_day, end_day, bill_files, only)
    span_from, span_end = span_around(
        first_day, end_day, day_number(billed.history_from), day_number(billed.end_day)
    )
    publication = latest_publication()
    return Used(
        first_day=first_day,
        last_day=end_day - DAY,
        register_version=latest_version(),
        readings_revision=latest_revision(),
        system_load_upload=last_upload_id(),
        batches=[],
        publications=[],
        day_hours=[int(value_on(parameter, first_day)) for parameter in DAY_REGISTER],
        holidays=sorted(day for day in holidays_of().days if span_from.year <= day.year <= span_end.year),
        default_supplier=_code_of(settings.default_supplier),
        **_losses(settings, first_day),
        bill_files=bill_files,
        contract_files=Files.standing(Batch.Kind.CONTRACTS),
        last_publication=publication.number if publication else 0,
        group_rules=GROUP_RULES.version(Scope(first_day, end_day)),
        last_resort_supplier=_code_of(settings.last_resort_supplier),
        adds_generators=settings.adds_generators,
        limits=limits_on(first_day),
        billed_days=(billed.first_day, billed.end_day),
        span=(span_from, span_end),
        weather_from=weather_choices(billed.first_day, billed.end_day),
        weather_upload=WeatherUpload.objects.last_id(),
    )
