"""The inputs under a run, each with the days and points on which it can touch the run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from clp.metering.calc.spans import Channel, minute_of
from clp.metering.models import Block, Revision
from clp.metering.safeguards import READINGS, Readings
from clp.profiles.safeguards import PUBLICATIONS
from clp.register import queries as register
from clp.register.safeguards import GROUP_RULES, REGISTER
from clp.settlement.calc.gaps import LOOK_BACK_DAYS
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.portfolio import Ints
from clp.settlement.models import Batch, Run, Settings
from clp.settlement.parameters import (
    COMMERCIAL_SHARE,
    DAY_REGISTER,
    LIMITS,
    LOAD_LOSS,
    LOSS_SHARE,
    NO_LOAD_LOSS,
    WEATHER_SHAPES,
)
from clp.settlement.queries import statements
from clp.settlement.queries.changes import points_changed
from clp.settlement.queries.inputs import Files
from clp.settlement.queries.sources import LATER_REGISTER_COLUMNS, REGISTER_COLUMNS, is_metered
from clp.settlement.queries.used import Used, weather_choices
from clp.system.safeguards import SYSTEM_LOAD
from clp.weather.safeguards import WEATHER
from portal.arrays import unpack_arrays
from portal.safeguards.sources import DaysOff, InputVersion, ParameterValues, Reliance, Scope, Source
from portal.text import Text, msg


class SomePoints:
    """Point ids that are looked up only when a source has a change to hold against them."""

    def __init__(self, find: Callable[[], Ints]) -> None:
        self._find = find

    @cached_property
    def _ids(self) -> list[int]:
        return np.unique(self._find()).tolist()

    def __iter__(self) -> Iterator[int]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)

    def __contains__(self, point_id: object) -> bool:
        return point_id in self._ids


class InputFiles(Source):
    """Bills or contracts. The version is `Files`."""

    def __init__(self, kind: str, name: str, changed: Text) -> None:
        self.kind = kind
        self.name = name
        self.changed = changed

    def version(self, scope: Scope) -> list[Any]:
        return list(Files.standing(self.kind))

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        points = points_changed(self.kind, Files(*since), scope.first_day, scope.end_day)
        if len(points) and scope.point_ids is not None:
            points = np.intersect1d(points, list(scope.point_ids))
        if len(points):
            yield msg(
                "%(change)s Metering points affected: %(count)s.", change=self.changed, count=len(points)
            )


BILLS = InputFiles(Batch.Kind.BILLS, "bills", msg("Bills for these days have changed."))
EARLIER_BILLS = InputFiles(
    Batch.Kind.BILLS, "earlier-bills", msg("Bills that give the expected energy have changed.")
)
CONTRACTS = InputFiles(Batch.Kind.CONTRACTS, "contracts", msg("Contracts for these days have changed."))


class OwnHours(Readings):
    """Readings of the run's own hours. Those that its estimates look back on are a second reliance."""

    name = "own-readings"


class ExportReadings(Readings):
    """Readings of export, of any point."""

    name = "export-readings"
    changed = msg("Readings of export have changed.")

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        later = Revision.objects.filter(pk__gt=since).values_list("pk", "withdraws")
        blocks = Block.objects.filter(
            revision__in=[withdrawn or pk for pk, withdrawn in later],
            channel=Channel.ACTIVE_EXPORT,
            start_minute__lt=minute_of(scope.end),
            end_minute__gt=minute_of(scope.start),
        )
        if blocks.exists():
            yield self.changed


class RunSettings(Source):
    """The settings that decide figures. A run records only those that its figures depend on."""

    name = "settings"
    changed = msg("The settings of supplier loads have changed.")

    def version(self, scope: Scope) -> dict[str, Any]:
        settings = Settings.current()
        default = settings.default_supplier
        last_resort = settings.last_resort_supplier or default
        return {
            "default_supplier": default and default.code,
            "last_resort_supplier": last_resort and last_resort.code,
            "use_loss_share": settings.use_loss_share,
            "use_loss_curve": settings.use_loss_curve,
            "adds_generators": settings.adds_generators,
        }

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        if not since.items() <= self.version(scope).items():
            yield self.changed


class ShapeChoice(Source):
    """ERO's choice between static shapes and those that follow the weather."""

    name = "shapes"
    changed = msg("The parameter “%(name)s” has changed.", name=WEATHER_SHAPES.label)

    def version(self, scope: Scope) -> dict[str, bool]:
        return {str(day): choice for day, choice in weather_choices(scope.first_day, scope.end_day).items()}


class RunPoints:
    """The points of a run that each kind of input can move."""

    def __init__(self, run: Run, used: Used) -> None:
        self.run = run
        self.used = used

    @cached_property
    def _concerns(self) -> dict[str, Ints]:
        return unpack_arrays(self.run.concerns)

    def has(self, *codes: str) -> bool:
        return any(finding.code in codes for finding in self.run.calculation.result.findings)

    def metered(self) -> Ints:
        """Those that were settled as interval-metered."""
        if self.used.span:
            lines = statements.lines_of(self.run, ["point", "is_metered"])
            return lines.loc[lines["is_metered"], "point"].to_numpy()
        # Version 0.1.0 kept no statement.
        history = register.history(self.used.register_version, None, [*REGISTER_COLUMNS, "electric_heating"])
        assigned = register.rules_on(self.used.first_day).assign(history)
        return history.loc[is_metered(assigned), "point_id"].to_numpy()

    def estimated(self) -> Ints:
        """Those with a gap in their readings."""
        return self._concerns.get("missing-readings", np.zeros(0, np.int64))

    def expected(self) -> Ints:
        """Those whose energy may rest on their earlier bills."""
        lines = statements.lines_of(self.run, ["point", "basis", "export_kwh"])
        has_expected_load = lines["basis"] >= Basis.EARLIER_BILLS
        may_have_expected_export = (lines["basis"] == Basis.ESTIMATED) & (lines["export_kwh"] != 0)
        return np.append(lines.loc[has_expected_load | may_have_expected_export, "point"], self.estimated())


def _settings_of(used: Used, points: RunPoints) -> dict[str, Any]:
    settings: dict[str, Any] = {"use_loss_share": used.loss_share is not None}
    if used.loss_share is not None:
        settings["use_loss_curve"] = used.loss_curve is not None
    if points.has("no-supplier", "unknown-supplier"):
        settings["default_supplier"] = used.default_supplier
    if points.has("last-resort", "last-resort-overdue"):
        settings["last_resort_supplier"] = used.last_resort_supplier or used.default_supplier
    if any(name.startswith("export_kwh.") for name in points.run.calculation.result.results):
        settings["adds_generators"] = used.adds_generators
    return settings


def _parameters_of(run: Run, used: Used) -> dict[str, float]:
    values: dict[str, float] = {
        parameter.key: hour for parameter, hour in zip(DAY_REGISTER, used.day_hours, strict=True)
    }
    if used.loss_share is not None:
        values[(COMMERCIAL_SHARE if used.loss_curve else LOSS_SHARE).key] = round(used.loss_share * 100, 8)
    if used.loss_curve:
        values[NO_LOAD_LOSS.key], values[LOAD_LOSS.key] = used.loss_curve
    # A threshold moves no figure, so it matters only until the release.
    if not run.is_released:
        values |= {f"settlement.{name}": value for name, value in used.limits.items()}
    return values


def _days_within(days: list[date], scope: Scope) -> list[str]:
    return [day.isoformat() for day in days if scope.first_day <= day < scope.end_day]


def reliances_of_run(run: Run) -> Iterator[Reliance]:
    """Each input of the run, as it stood then. A run of 0.1.0 is held against what that version read."""
    used = Used.of(run)
    points = RunPoints(run, used)
    run_days = Scope(run.first_day, run.end_day)
    billed = Scope(*used.billed_days) if used.billed_days else run_days

    yield Reliance(
        OwnHours(), used.readings_revision, replace(run_days, point_ids=SomePoints(points.metered))
    )
    if points.has("missing-readings"):
        looked_back = Scope(
            billed.first_day - timedelta(days=LOOK_BACK_DAYS), billed.end_day, SomePoints(points.estimated)
        )
        yield Reliance(READINGS, used.readings_revision, looked_back)
    yield Reliance(REGISTER.only(*REGISTER_COLUMNS, *LATER_REGISTER_COLUMNS), used.register_version, run_days)
    yield Reliance(BILLS, used.bill_files, run_days)
    yield Reliance(CONTRACTS, used.contract_files, run_days)
    yield Reliance(SYSTEM_LOAD, used.system_load_upload, run_days)
    yield Reliance(PUBLICATIONS, used.last_publication, billed)
    yield Reliance(DaysOff(), _days_within(used.holidays, billed), billed)
    yield Reliance(
        ParameterValues([*DAY_REGISTER, LOSS_SHARE, COMMERCIAL_SHARE, NO_LOAD_LOSS, LOAD_LOSS, *LIMITS]),
        _parameters_of(run, used),
        run_days,
    )
    yield Reliance(RunSettings(), _settings_of(used, points), run_days)
    if not used.span:
        # Version 0.1.0 read nothing more.
        return

    history = Scope(used.history_day, run.first_day, SomePoints(points.expected))
    yield Reliance(EARLIER_BILLS, used.bill_files, history)
    yield Reliance(ExportReadings(), used.readings_revision, run_days)
    yield Reliance(GROUP_RULES, used.group_rules, run_days)
    yield Reliance(ShapeChoice(), {str(day): choice for day, choice in used.weather_from.items()}, billed)
    if used.follows_weather:
        yield Reliance(WEATHER, used.weather_upload, Scope(used.span[0], billed.end_day))
