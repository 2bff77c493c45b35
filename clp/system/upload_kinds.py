"""The system load file as a kind of upload."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
from django.urls import reverse
from django.utils import timezone

from clp.series.calc import Floats
from clp.series.models import packed
from clp.series.operations import add_withdrawal
from clp.series.upload_kinds import LayerKind, Overlay, as_file, period_note
from clp.system import events
from clp.system.files import COLUMNS, LoadFile, read_load
from clp.system.models import LoadUpload
from clp.system.queries.load import quarters_between
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.tables.read import Column, Reading
from portal.text import Text, msg
from portal.uploads.calc.effects import Cell, Effect, Figure, Listing
from portal.uploads.calc.plausibility import scale_warnings
from portal.uploads.kinds import Link, register
from portal.uploads.models import TableUpload

QUARTER = timedelta(minutes=15)
AROUND = timedelta(days=14)
# Kosovo's winter peak is about twice its median load, so this is a slip and not weather.
PEAK_TIMES_MEDIAN = 4


def _load_kwh(flows_kwh: Floats) -> Floats:
    inflow, generation, outflow = flows_kwh
    return inflow + generation - outflow


def _hour_of(load_file: LoadFile, quarter: int) -> str:
    return f"{timezone.localtime(load_file.start + int(quarter) * QUARTER):%Y-%m-%d %H}:00"


def _hours(load_file: LoadFile) -> np.ndarray:
    """Each quarter-hour's hour, counted from the file's first."""
    return (np.arange(load_file.quarters_kwh.shape[1]) + load_file.start.minute // 15) // 4


def _corrections(load_file: LoadFile, before_kwh: Floats, after_kwh: Floats, overlay: Overlay) -> Listing:
    hours = _hours(load_file)
    corrected = np.unique(hours[overlay.is_corrected])
    before_mwh = np.bincount(hours, before_kwh)[corrected] / 1000
    after_mwh = np.bincount(hours, after_kwh)[corrected] / 1000
    largest_first = np.argsort(-np.nan_to_num(np.abs(after_mwh - before_mwh)), kind="stable")
    rows = (
        [_hour_of(load_file, np.searchsorted(hours, corrected[place])), before_mwh[place], after_mwh[place]]
        for place in largest_first
    )
    headings = [msg("Hour"), msg("MWh before"), msg("MWh after")]
    return Listing.of(msg("Corrected hours, largest change first"), headings, rows, len(corrected))


def _warnings(load_file: LoadFile, before_kwh: Floats, after_kwh: Floats) -> Iterator[Text]:
    given_kwh = np.where(np.isnan(load_file.quarters_kwh).all(axis=0), np.nan, after_kwh)
    if np.isnan(given_kwh).all():
        return
    # Where nothing is stored, the days around the file say what to expect.
    around_kwh = _load_kwh(quarters_between(load_file.start - AROUND, load_file.end + AROUND))
    usual_kwh = np.nan if np.isnan(around_kwh).all() else np.nanmedian(around_kwh)
    if off_scale := scale_warnings(np.where(np.isnan(before_kwh), usual_kwh, before_kwh), given_kwh):
        yield from off_scale
        return

    middle_kwh = np.nanmedian(given_kwh) if np.isnan(usual_kwh) else max(usual_kwh, np.nanmedian(given_kwh))
    if 0 < PEAK_TIMES_MEDIAN * middle_kwh < np.nanmax(given_kwh):
        yield msg(
            "At %(time)s the load is %(factor)s times the usual one.",
            time=_hour_of(load_file, int(np.nanargmax(given_kwh))),
            factor=round(np.nanmax(given_kwh) / middle_kwh),
        )


class SystemLoadKind(LayerKind[LoadFile]):
    name = "system-load"
    title = msg("System load")
    readers = (*STAFF, Role.KOSTT)
    model = LoadUpload

    def section(self, upload: TableUpload) -> Link:
        days = "".join(f"?{layer.period_query}" for layer in self.records(upload))
        return Link(self.title, reverse("system:load") + days)

    def form_url(self, upload: TableUpload) -> str:
        return reverse("system:new-upload")

    def facts(self, upload: TableUpload) -> Sequence[tuple[Text, Cell]]:
        is_end = upload.options.get("end_stamps")
        return [(msg("Times mark the end of each interval"), msg("Yes") if is_end else msg("No"))]

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return COLUMNS

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> LoadFile:
        return read_load(as_file(upload, path), timezone.now(), **upload.options, reading=reading)

    def effect(self, upload: TableUpload, content: LoadFile) -> Effect:
        stored = quarters_between(content.start, content.end)
        overlay = Overlay.of(stored, content.quarters_kwh)
        before_kwh = _load_kwh(stored)
        after_kwh = _load_kwh(np.where(np.isnan(content.quarters_kwh), stored, content.quarters_kwh))
        hours = _hours(content)
        figures = [
            Figure(msg("New hours"), len(np.setdiff1d(hours[overlay.is_new], hours[overlay.is_corrected]))),
            Figure(msg("Hours corrected"), len(np.unique(hours[overlay.is_corrected]))),
            *(
                Figure(label, None if np.isnan(kwh).all() else np.nansum(kwh) / 1000, 1)
                for label, kwh in ((msg("MWh before"), before_kwh), (msg("MWh after"), after_kwh))
            ),
        ]
        return Effect(
            overlay.changes_anything,
            figures,
            [_corrections(content, before_kwh, after_kwh, overlay)],
            list(_warnings(content, before_kwh, after_kwh)),
            [period_note(content.start, content.end), *content.notes],
        )

    def store(self, upload: TableUpload, content: LoadFile) -> None:
        overlay = Overlay.of(quarters_between(content.start, content.end), content.quarters_kwh)
        notes = content.notes
        if corrected := int(overlay.is_corrected.sum()):
            notes = [
                *notes,
                msg("Quarter-hours whose earlier values it corrects: %(count)s.", count=corrected),
            ]
        layer = LoadUpload.objects.create(
            user=upload.user,
            start=content.start,
            end=content.end,
            packed=packed(values=content.quarters_kwh),
            notes=notes,
            **upload.hand_over_file(),
        )
        upload.record_ids = [layer.pk]
        record(upload.user, events.LOAD_UPLOADED, url=layer.get_absolute_url(), file=layer.name)

    def withdraw_layer(self, user: User, layer: LoadUpload, reason: str) -> None:
        add_withdrawal(user, layer, reason)
        record(user, events.LOAD_WITHDRAWN, url=layer.get_absolute_url(), file=layer.name, reason=reason)


SYSTEM_LOAD_FILE = register(SystemLoadKind())
