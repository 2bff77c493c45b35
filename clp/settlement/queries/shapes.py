"""A run's shapes, from the publications in force and, if ERO has chosen so, the temperature."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from clp.profiles.calc.names import listed, name_of
from clp.profiles.models import Publication
from clp.profiles.queries import InForce, profiles_of
from clp.profiles.queries.publications import entries_of
from clp.register import queries as register
from clp.register.calc.groups import Group
from clp.settlement.calc.portfolio import day_number
from clp.settlement.calc.shapes import Shapes, night_hours
from clp.settlement.calc.versions import Version, shapes_of
from clp.settlement.queries.used import Used
from clp.weather.calc import Response, fit, weather_on
from clp.weather.calc.districts import weighted_temperature
from clp.weather.calc.forecast import LEAST_DAYS
from clp.weather.calc.terms import WARM_UP_DAYS
from clp.weather.queries.records import temperatures
from portal.calculations.calc import Finding
from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import Text, msg


@dataclass(frozen=True, eq=False)
class Published:
    """A run's shapes, with the numbers of the publications that they come from."""

    shapes: Shapes
    publications: list[int]
    withheld: list[str]  # the groups whose profile is not public
    findings: list[Finding]


def _in_force(first_day: date, end_day: date, last_number: int) -> list[InForce]:
    """The publications of these days, in order. The first one also serves the days before it."""
    every = list(Publication.objects.filter(number__lte=last_number).defer("manifest").order_by("number"))
    if not every:
        raise InputError(msg("No load profiles are published yet."))
    begun = [position for position, publication in enumerate(every) if publication.in_force_from <= first_day]
    first = max(begun, default=0)
    later = [publication for publication in every[first + 1 :] if publication.in_force_from < end_day]
    return [profiles_of(publication) for publication in [every[first], *later]]


def _temperature_c(hours: Hours, as_of: int | None) -> pd.Series:
    """The mean of the districts, from some days earlier, since buildings answer the weather slowly."""
    start = hours.start_utc[0] - timedelta(days=WARM_UP_DAYS)
    by_district = temperatures(start, hours.start_utc[-1] + timedelta(hours=1), as_of)
    if by_district.columns.empty:
        return pd.Series(np.nan, by_district.index)
    return weighted_temperature(by_district, dict.fromkeys(by_district.columns, 1.0))


def _responses(version: InForce, as_of: int | None) -> dict[str, Response]:
    """Each group's temperature response, fitted to the hours from which its profile was made."""
    responses = {}
    weather_of_build = {}
    for entry in entries_of(version.publication, with_values=True):
        profile = entry.profile
        hours = profile.build.hours
        if profile.build_id not in weather_of_build:
            weather_of_build[profile.build_id] = weather_on(_temperature_c(hours, as_of), hours)
        weather = weather_of_build[profile.build_id]
        measured_kwh = profile.values.measured_kwh
        if (weather.known & np.isfinite(measured_kwh)).sum() >= LEAST_DAYS * 24:
            responses[profile.code] = fit(measured_kwh, hours, weather)
    return responses | {
        group: responses[other] for group, other in version.substituted.items() if other in responses
    }


def _withheld(in_force: list[InForce]) -> list[str]:
    codes = set()
    for version in in_force:
        entries = entries_of(version.publication)
        withheld = {entry.profile.code for entry in entries if entry.why_withheld or entry.is_partly_withheld}
        codes |= withheld | {group for group, other in version.substituted.items() if other in withheld}
    return sorted(codes)


def _groups_by_code() -> dict[str, Group]:
    return {group.code: group for group in register.groups()}


def _names(codes: list[str]) -> Text:
    groups = _groups_by_code()
    return listed(name_of(code, groups) for code in codes)


def _substitutions(pairs: list[tuple[str, str]]) -> Text:
    """Each group's name, with an arrow to that of the group whose profile it uses."""
    groups = _groups_by_code()
    return listed(
        Text("%(group)s → %(other)s", {"group": name_of(code, groups), "other": name_of(other, groups)})
        for code, other in pairs
    )


def _profile_findings(in_force: list[InForce], first_day: date) -> list[Finding]:
    findings = []
    first = in_force[0].publication
    if first.in_force_from > first_day:
        text = msg(
            "No profiles were in force before %(day)s, so the first ones are used.", day=first.in_force_from
        )
        findings.append(Finding("profiles-not-in-force", "warning", text))
    if pairs := sorted({pair for version in in_force for pair in version.substituted.items()}):
        text = msg("These groups use another's profile: %(groups)s.", groups=_substitutions(pairs))
        findings.append(Finding("substitute-profile", "info", text))
    if codes := sorted({code for version in in_force for code in version.from_nearest_month}):
        text = msg("Empty values were taken from the nearest month in: %(groups)s.", groups=_names(codes))
        findings.append(Finding("nearest-month", "info", text))
    return findings


def _weather_findings(versions: list[Version], hours_without_temperature: int) -> list[Finding]:
    findings = []
    if hours_without_temperature:
        text = msg(
            "Hours without a temperature keep the static shapes: %(count)s.", count=hours_without_temperature
        )
        findings.append(Finding("missing-temperature", "warning", text))
    without_response: set[str] = set()
    for version in versions:
        without_response |= version.typical_kwh.keys() - version.responses.keys()
    if codes := sorted(without_response):
        text = msg(
            "These groups keep the static shape, because their cycle has too little temperature: %(groups)s.",
            groups=_names(codes),
        )
        findings.append(Finding("missing-response", "warning", text))
    return findings


def published_shapes(
    used: Used, span: Hours, groups: list[str], forecast_c: pd.Series | None = None
) -> Published:
    """The shapes on all days of `span`. `forecast_c` goes before the measured temperature."""
    billed_from, billed_end = used.billed_days or (used.first_day, used.end_day)
    in_force = _in_force(billed_from, billed_end, used.last_publication or 0)
    findings = _profile_findings(in_force, used.first_day)
    versions = [
        Version(
            version.publication.in_force_from,
            version.typical_kwh,
            _responses(version, used.weather_upload) if used.follows_weather else {},
        )
        for version in in_force
    ]

    weather = None
    days = day_number(span.first_day) + span.day
    follows_weather = np.zeros(len(span), bool)
    if used.follows_weather:
        for position, (day, choice) in enumerate(sorted(used.weather_from.items())):
            follows_weather[(days >= day_number(day)) | (position == 0)] = choice
        temperature_c = _temperature_c(span, used.weather_upload)
        if forecast_c is not None:
            temperature_c = forecast_c.combine_first(temperature_c)
        weather = weather_on(temperature_c, span)
        is_settled = (days >= day_number(used.first_day)) & (days < day_number(used.end_day))
        findings += _weather_findings(versions, int((is_settled & follows_weather & ~weather.known).sum()))

    winter_start, winter_end, summer_start, summer_end = used.day_hours
    is_night = night_hours(span, (winter_start, winter_end), (summer_start, summer_end))
    return Published(
        shapes_of(span, groups, versions, is_night, used.last_day, weather, follows_weather),
        [version.publication.number for version in in_force],
        _withheld(in_force),
        findings,
    )
