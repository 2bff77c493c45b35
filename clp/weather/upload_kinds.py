"""A weather file as a kind of upload."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
from django.urls import reverse
from django.utils import timezone

from clp.series.calc import Floats
from clp.series.models import packed
from clp.series.operations import add_withdrawal
from clp.series.upload_kinds import LayerKind, Overlay, as_file, period_note
from clp.weather import events
from clp.weather.calc.districts import district_key
from clp.weather.files import COLUMNS, MOST_DISTRICTS, DistrictWeather, read_weather
from clp.weather.models import District, WeatherUpload
from clp.weather.queries.records import conditions
from portal.accounts.access import STAFF
from portal.accounts.models import User
from portal.audit.operations import record
from portal.tables.read import Column, Reading
from portal.text import Text, msg
from portal.uploads.calc.effects import Cell, Effect, Figure, Listing
from portal.uploads.kinds import Link, register
from portal.uploads.models import TableUpload

# A better station moves a temperature by a degree or two. Another place, season or scale moves it by more.
LARGEST_CORRECTION_C = 8


def add_layers(kept: WeatherUpload, parts: list[DistrictWeather]) -> list[WeatherUpload]:
    """One layer for each district, all with the file of `kept`. A new district is added."""
    layers = []
    for part in parts:
        district, _ = District.objects.get_or_create(
            key=district_key(part.district), defaults={"name": part.district}
        )
        if part.place and district.latitude is None:
            district.latitude, district.longitude = part.place
            district.save(update_fields=["latitude", "longitude"])
        layer = copy(kept)
        layer.district = district
        layer.start = part.start
        layer.end = part.end
        layer.notes = part.notes
        layer.packed = packed(values=part.values)
        layer.from_open_meteo = part.from_open_meteo
        layer.save()
        record(
            kept.user, events.UPLOADED, url=layer.get_absolute_url(), file=layer.name, district=district.name
        )
        layers.append(layer)
    return layers


def _mean(temperatures_c: Floats) -> float | None:
    return None if np.isnan(temperatures_c).all() else round(float(np.nanmean(temperatures_c)), 1)


def _warnings(part: DistrictWeather, stored: Floats) -> Iterator[Text]:
    corrections_c = np.abs(part.values[0] - stored[0])
    if (typical_c := _mean(corrections_c)) and typical_c > LARGEST_CORRECTION_C:
        yield msg(
            "In %(name)s the file differs from the stored temperatures by %(degrees)s °C on average. "
            "Check its district, dates and unit.",
            name=part.district,
            degrees=typical_c,
        )


class WeatherKind(LayerKind[list[DistrictWeather]]):
    name = "weather"
    title = msg("Weather")
    readers = STAFF
    model = WeatherUpload

    def target(self, options: Mapping[str, Any]) -> str:
        kind = "forecast" if options["is_forecast"] else "measured"
        return f"{kind} {district_key(options['district'])}"[:300]

    def section(self, upload: TableUpload) -> Link:
        for layer in self.records(upload):
            return Link(self.title, f"{layer.district.get_absolute_url()}&{layer.period_query}")
        return Link(self.title, reverse("weather:weather"))

    def form_url(self, upload: TableUpload) -> str:
        return reverse("weather:new-upload")

    def facts(self, upload: TableUpload) -> Sequence[tuple[Text, Cell]]:
        return [(msg("Kind"), msg("Forecast") if upload.options["is_forecast"] else msg("Measured"))]

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return COLUMNS

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> list[DistrictWeather]:
        return read_weather(as_file(upload, path), timezone.now(), **upload.options, reading=reading)

    def effect(self, upload: TableUpload, content: list[DistrictWeather]) -> Effect:
        notes = [period_note(min(part.start for part in content), max(part.end for part in content))]
        warnings: list[Text] = []
        rows: list[list[Any]] = []
        overlays = []
        for part in content:
            stored = np.full_like(part.values, np.nan)
            if district := District.objects.filter(key=district_key(part.district)).first():
                stored = conditions(district, part.start, part.end, forecast=upload.options["is_forecast"])
            else:
                notes.append(msg("%(name)s is a new district.", name=part.district))
            overlay = Overlay.of(stored, part.values)
            overlays.append(overlay)
            counts = [overlay.is_new.sum(), overlay.is_corrected.sum()]
            after_c = np.where(np.isnan(part.values[0]), stored[0], part.values[0])
            rows.append([part.district, *counts, _mean(stored[0]), _mean(after_c)])
            notes += [note for note in part.notes if note not in notes]
            # One forecast may well differ from the last.
            if not upload.options["is_forecast"]:
                warnings += _warnings(part, stored)

        figures = [
            Figure(msg("Districts"), len(content)),
            Figure(msg("New hours"), sum(overlay.is_new.sum() for overlay in overlays)),
            Figure(msg("Hours corrected"), sum(overlay.is_corrected.sum() for overlay in overlays)),
        ]
        headings = [
            msg("District"),
            msg("New hours"),
            msg("Hours corrected"),
            msg("Mean before (°C)"),
            msg("Mean after (°C)"),
        ]
        listing = Listing.of(msg("Districts"), headings, rows, len(rows), MOST_DISTRICTS)
        return Effect(
            any(overlay.changes_anything for overlay in overlays), figures, [listing], warnings, notes
        )

    def store(self, upload: TableUpload, content: list[DistrictWeather]) -> None:
        kept = WeatherUpload(
            user=upload.user, is_forecast=upload.options["is_forecast"], **upload.hand_over_file()
        )
        upload.record_ids = [layer.pk for layer in add_layers(kept, content)]

    def withdraw_layer(self, user: User, layer: WeatherUpload, reason: str) -> None:
        add_withdrawal(user, layer, reason, district=layer.district)
        record(user, events.WITHDRAWN, url=layer.get_absolute_url(), file=layer.name, reason=reason)


WEATHER_FILE = register(WeatherKind())
