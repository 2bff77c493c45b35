import gzip
import random
from datetime import date
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.errors import InputError
from tests.reader.support import AUTUMN, SPRING, begins, by_day, ends, plain_lines, read, truth

days = st.sampled_from([SPRING, AUTUMN, date(2024, 2, 28), date(2024, 12, 30)])
seeds = st.integers(0, 10_000)


def with_gaps(day, seed):
    chance = random.Random(seed)
    rows = [r for meter in "abc" for r in truth(day, 3, chance.choice([15, 30, 60]), meter, seed)]
    return [row for row in rows if chance.random() > 0.1], chance


@settings(max_examples=25)
@given(days, seeds, st.integers(1, 4))
def test_the_order_of_rows_and_files_changes_nothing(day, seed, count):
    rows, chance = with_gaps(day, seed)
    files = []
    for i in range(count):
        own = [row for row in rows if begins(row).toordinal() % count == i]
        files.append(
            [
                "id,start,kWh",
                *(f"{r[0]},{begins(r).isoformat()},{r[3]}" for r in chance.sample(own, len(own))),
            ]
        )
    chance.shuffle(files)
    assert read(*[lines for lines in files if len(lines) > 1]).rows() == rows


@settings(max_examples=25)
@given(days, seeds)
def test_without_offsets_only_the_repeated_hour_needs_its_order(day, seed):
    rows = truth(day, seed=seed)
    shuffled = random.Random(seed).sample(rows, len(rows))
    repeated = [row for row in rows if (begins(row).day, begins(row).hour) == (26, 2)]
    turn = iter(repeated)
    assert read(plain_lines([next(turn) if row in repeated else row for row in shuffled])).rows() == rows


@settings(max_examples=15)
@given(days, seeds, st.integers(60, 3000))
def test_the_size_of_pieces_and_runs_changes_nothing(day, seed, size):
    rows = sorted(
        (r for meter in ("a", "b,c") for r in truth(day, meter=meter, seed=seed)), key=lambda r: r[1]
    )
    lines = ["meter,time,kWh", *(f'"{r[0]}",{begins(r):%d/%m/%Y %R},{r[3]}' for r in rows)]
    with pytest.MonkeyPatch.context() as patch:
        for name in ("decoding.FIRST_BYTES", "delimited.PIECE_BYTES"):
            patch.setattr(f"portal.tables.{name}", size)
        patch.setattr("clp.metering.reader.spool.RUN_CELLS", size // 10)
        patch.setattr("clp.metering.reader.spool.MEMORY_BYTES", size)
        assert read("\r\n".join(lines).encode("utf-16")).rows() == sorted(rows)


def samples():
    hours, spring = truth(AUTUMN, 2, 60), truth(SPRING, 2, 60)
    return [
        plain_lines(hours),
        [
            "Njehsori: 7",
            "Data;Ora;1.8.0 kWh;Status",
            *(f"{ends(r):%d.%m.%Y;%R};{i},5;OK" for i, r in enumerate(spring)),
        ],
        ["date,from,to,type,value", *(f"{begins(r):%F,%R},{ends(r):%R},Import kW,{r[3]}" for r in hours)],
        ["date,hour,a kWh,b kWh", *(f"{begins(r):%F},{begins(r).hour + 1},{r[3]},1" for r in spring)],
        ["Year,Month,Day,Hour,Minute,kWh", *(f"{begins(r):%Y,%m,%d,%H,%M},{r[3]}" for r in hours)],
        ["period,Wh", *(f"{begins(r):%F %R} - {ends(r):%F %R},{r[3]}" for r in spring)],
        ["time,kWh,minutes", *(f"{begins(r).isoformat()},{r[3]},60" for r in hours)],
        ["Date,Time,Zzz,Use", *(f"{begins(r):%d%m%y,%H%M},7,{r[3]} kWh" for r in hours)],
        ["meter date time kWh", *(f"m {begins(r):%F %R} {r[3]}" for r in hours)],
        ["meter," + ",".join(f"{begins(r):%F %R}" for r in hours), *(f"M{n}" + ",1" * 49 for n in range(3))],
        [
            "Day: 13.01.2025",
            "id," + ",".join(map(str, range(1, 25))),
            *(f"M{n}" + ",1" * 24 for n in range(3)),
        ],
        [
            line
            for m in "AB"
            for line in (f"Meter: {m}", "time,kWh", *(f"{begins(r):%F %R},1" for r in hours[:5]))
        ],
        ["time,POD,serial,1.8.0 kWh", *(f"{ends(r):%F %R},P,{i // 9},{i}" for i, r in enumerate(spring))],
        ["time,2025-10-25,2025-10-26", *(f"{hour}:00,1,2" for hour in range(24))],
        [
            "id,date," + ",".join(f"kWh {i + 1}" for i in range(24)),
            *(",".join(map(str, [*key, *values])) for key, values in by_day(hours + spring).items()),
        ],
    ]


SAMPLES = samples()
PIECES = [
    '"',
    ",",
    ";",
    "\n",
    "\r",
    "\t",
    " ",
    "",
    "-",
    ".",
    ":",
    "0",
    "9",
    "24:00",
    "1e999",
    "-1",
    "\x00",
    "\x01",
    "\x02",
]
PIECES += [
    "\x1f",
    "ë",
    "٣",
    "²",
    "Total",
    "kW",
    "date",
    "hour",
    "end",
    "meter",
    "0001-01-01",
    "9999-12-31",
    "Z",
    "+14:00",
]
PIECES += ["99999999999999999999", "02:00", "2025-03-30 02:30", "1e300", "15", "A-", "T1", "%(x)s", "quarter"]


def mutated(chance):
    lines = list(chance.choice(SAMPLES))
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        i = chance.choice([0, 1, chance.randrange(len(lines))]) % len(lines)
        at, piece, cells = chance.randint(0, len(lines[i])), chance.choice(PIECES), lines[i].split(",")
        match chance.randrange(7):
            case 0 | 1:
                lines[i] = lines[i][:at] + piece + lines[i][at + chance.choice([0, 1, 4]) :]
            case 2:
                cells[at % len(cells)] = piece
                lines[i] = ",".join(cells)
            case 3:
                lines.insert(i, chance.choice(chance.choice(SAMPLES)))
            case 4:
                lines = lines[: i + chance.randint(1, 3)]
            case 5:
                lines = lines[:1] + [line[:at] + piece + line[at + 1 :] for line in lines[1:]]
            case 6:
                lines = lines[:1] + lines[1 :: chance.choice([-1, 2, 5])]
    return "\n".join(lines).encode()


def survives(seed):
    """A damaged file is refused with a message, or gives sound spans."""
    chance = random.Random(seed)
    files = [mutated(chance) for _ in range(chance.choice([1, 1, 1, 2]))]
    if chance.random() < 0.05:
        files[0] = gzip.compress(files[0], mtime=0)[: chance.randrange(300)]
    options = {"unit": "kWh", "skip_bad_rows": True, "cumulative": True, "stamps": "end", "meter": "m"}
    options = {
        name: value
        for name, value in options.items()
        if chance.random() < (0.15 if name == "cumulative" else 0.6)
    }
    try:
        found = read(*files, **options)
    except InputError as error:
        assert str(error)  # noqa: PT017
        return
    assert found.notes is not None
    for spans in (spans for meter in found.meters.values() for spans in meter.channels.values()):
        assert all(
            s.minutes in (15, 30, 60) and s.start_minute % 15 == 0 and s.micro_kwh.min() >= -1 for s in spans
        )
        assert all(one.end_minute <= other.start_minute for one, other in pairwise(spans))


@pytest.mark.filterwarnings("error")
def test_damaged_files_never_crash_the_reader():
    for seed in range(150):
        survives(seed)


@settings(max_examples=50)
@given(
    st.sampled_from([b"", b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]),
    st.binary(max_size=200),
)
def test_noise_is_refused(start, noise):
    with pytest.raises(InputError):
        read(start + noise)
