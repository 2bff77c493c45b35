"""A day of many meters is read, compared and packed as one array, with the results of one meter at a time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.metering.calc.batches import PointBatch
from clp.metering.calc.comparing import compare_all
from clp.metering.calc.layers import compare
from clp.metering.calc.spans import MISSING, Channel, Span
from clp.metering.operations import store
from clp.metering.reader import Options, Question, read_files
from clp.metering.reader.assemble import Assembler
from tests.clp.support import span

METERS = 60
FEBRUARY = span("2025-02-01", [0]).start_minute


def export(day="2025-01-06"):
    """Quarter-hours of many meters, a few of which call for one of the reader's rules."""
    stamps = pd.date_range(day, periods=96, freq="15min").strftime("%Y-%m-%d %H:%M")
    kwh = np.random.default_rng(1).uniform(0, 2, (METERS, 96)).round(3)
    kwh[[0, 7]] = 0
    kwh[1, 5] = -1
    kwh[8, 9] = 16_777.215
    kwh[9, 20] = np.nan
    kwh[10] = 0.5
    names = [f"M{number * 7 % METERS:02d}" for number in range(METERS)]
    rows = pd.DataFrame({"meter": np.repeat(names, 96), "start": np.tile(stamps, METERS), "kWh": kwh.ravel()})
    return rows.drop(index=[11 * 96 + 4, 12 * 96])


LAYOUTS = {
    "meter by meter": lambda rows: rows,
    "time by time": lambda rows: rows.sort_values("start", kind="stable"),
    "power at the end": lambda rows: rows.rename(columns={"start": "end", "kWh": "kW"}),
    "in Wh": lambda rows: rows.assign(kWh=(rows["kWh"] * 1000).round()).rename(columns={"kWh": "Wh"}),
    "two channels": lambda rows: rows.assign(**{"Export (kWh)": rows["kWh"].abs() / 2}).rename(
        columns={"kWh": "Import (kWh)"}
    ),
    "a row a day": lambda rows: (
        rows.assign(date=rows["start"].str[:10], time=rows["start"].str[11:], unit="kWh")
        .pivot_table("kWh", ["meter", "date", "unit"], "time")
        .reset_index()
    ),
}


def read(path):
    with read_files([(path, path.name)], Options(cumulative=False)) as readings:
        spans = [
            (meter.meter, channel, each.start_minute, each.minutes, each.micro_kwh.tolist())
            for meter in readings.meters()
            for channel, own in meter.channels.items()
            for each in own
        ]
        return spans, readings.findings, readings.notes


@pytest.mark.parametrize("layout", LAYOUTS)
def test_meters_alike_are_read_as_each_would_be_alone(tmp_path, monkeypatch, layout):
    LAYOUTS[layout](export()).to_csv(path := tmp_path / "day.csv", index=False)
    assembled_alone = []
    one_meter = Assembler.meter

    def counted(assembler, name, found):
        assembled_alone.append(name)
        return one_meter(assembler, name, found)

    monkeypatch.setattr(Assembler, "meter", counted)
    together = read(path)
    assert len(assembled_alone) < 10
    monkeypatch.setattr("clp.metering.reader.alike.FEWEST_METERS", METERS + 1)
    assert together == read(path)


def test_one_register_among_many_meters_still_raises_the_question(tmp_path):
    rows = export()
    rows.loc[rows["meter"] == "M59", "kWh"] = 900 + rows["kWh"][rows["meter"] == "M59"].cumsum()
    rows.to_csv(path := tmp_path / "day.csv", index=False)
    with pytest.raises(Question, match="M59 only rise"), read_files([(path, path.name)], Options()):
        pass


VALUES = st.sampled_from([MISSING, 0, 1000, 254_000, 255_000, 120, 7, 10**13])


@given(st.lists(st.lists(VALUES, min_size=6, max_size=6), min_size=8, max_size=12), st.integers(-7, 1))
@settings(max_examples=60)
def test_a_stack_is_packed_to_the_same_bytes(rows, hours):
    readings = [
        (number, Channel.ACTIVE_IMPORT, [Span(FEBRUARY + 60 * hours, 60, np.array(row))])
        for number, row in enumerate(rows)
    ]
    batch = PointBatch(others=readings).restacked()
    assert not batch.others
    assert store.packed_batch(batch) == store.packed(readings)


few_values = st.lists(st.sampled_from([MISSING, 5, 5, 5, 6]), min_size=4, max_size=4).map(np.array)
stored_spans = st.builds(
    Span, st.integers(-5, 5).map(lambda n: FEBRUARY + 30 * n), st.sampled_from([30, 60]), few_values
)


@given(st.lists(st.tuples(st.lists(stored_spans, max_size=1), few_values), min_size=8, max_size=12))
@settings(max_examples=60)
def test_a_stack_is_compared_with_the_same_counts(meters):
    stored = [spans for spans, _values in meters]
    sent = [[Span(FEBRUARY, 60, values)] for _spans, values in meters]
    for together, old, new in zip(compare_all(stored, sent), stored, sent, strict=True):
        alone = compare(old, new)
        assert (together.new, together.same, together.changed.tolist()) == (
            alone.new,
            alone.same,
            alone.changed.tolist(),
        )
        assert bool(together.periods) == bool(alone.new or len(alone.changed))
