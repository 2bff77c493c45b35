"""Known readings in random layouts, under words that no vocabulary has.

The reader gives the right readings or asks. A clerk who knows the file answers, and ends with the right ones.
"""

import random
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.metering.reader import Options, Question
from clp.metering.reader.labels import label
from clp.metering.reader.mapping import columns_named, split_entry
from tests.reader.support import AUTUMN, SPRING, WINTER, begins, by_day, ends, read, truth

pytestmark = pytest.mark.slow
MOST_QUESTIONS = 20
DATES = ("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%Y%m%d")


@dataclass
class Column:
    header: str
    role: str
    cells: list


@dataclass
class Export:
    """A file, the readings that it holds, and what a clerk knows of it."""

    chance: random.Random
    rows: list = field(default_factory=list)
    columns: list = field(default_factory=list)
    known: dict = field(default_factory=dict)
    meanings: dict = field(default_factory=dict)

    def word(self):
        while True:
            word = "".join(self.chance.choice("bfgkmvxz") + self.chance.choice("aiou") for _ in range(3))
            if not label(word).tags:
                return word.capitalize()

    def add(self, role, cells, unit=""):
        self.columns.append(Column(f"{self.word()} {unit}".strip(), role, list(cells)))

    def code(self, meaning):
        """A cell that stands for a status or a channel."""
        code = self.word() if self.known.setdefault("worded", self.chance.random() < 0.7) else None
        code = code or str(len(self.meanings) + 1)
        self.meanings[code] = meaning
        return code

    def lines(self):
        delimiter, mark = self.chance.choice([";,", ";.", ",.", "\t,"])
        self.known["decimal"] = "comma" if mark == "," else "point"

        def text(cell):
            return f"{cell:.3f}".replace(".", mark) if isinstance(cell, float) else str(cell)

        rows = zip(*([column.header, *map(text, column.cells)] for column in self.columns), strict=True)
        return [delimiter.join(row) for row in rows]

    def is_true(self, option, value):
        headers = [column.header for column in self.columns]

        def have(role, subject):
            named = columns_named(subject, headers)
            return bool(named) and all(self.columns[c].role == role for c in named)

        roles = [column.role for column in self.columns]
        if option == "map":
            subject, role = split_entry(value, option)
            is_whole = not self.known.get("by_day") or len(columns_named(subject, headers)) == roles.count(
                role
            )
            return have(role, subject) and is_whole and not self.known.get("meter_column")
        if option in ("status", "code"):
            subject, meaning = split_entry(value, option)
            return self.meanings.get(subject) == meaning
        if option == "column":
            is_only = roles.count("import") == 1 and have("import", value)
            return is_only or self.meanings.get(value) == "import"
        if option == "meter_column" and have("meter", value):
            return True
        return self.known.get(option) == value


def add_times(export, rows):
    chance, written = export.chance, export.chance.choice(DATES)
    export.known |= {"date_order": "dmy", "stamps": chance.choice(["start", "end"])}
    side = begins if export.known["stamps"] == "start" else ends
    form = chance.choice(["stamp", "stamp", "apart", "from and to", "offset", "period", "parts"])
    if form == "stamp":
        export.add("date", (f"{side(row):{written} %H:%M}" for row in rows))
    elif form == "offset":
        export.add("date", (side(row).isoformat() for row in rows))
    elif form == "apart":
        export.add("date", (f"{side(row):{written}}" for row in rows))
        export.add("time", (f"{side(row):%H:%M}" for row in rows))
    elif form == "from and to":
        export.known["stamps"] = "start"
        export.add("start", (f"{begins(row):%d.%m.%Y %H:%M}" for row in rows))
        export.add("end", (f"{ends(row):%d.%m.%Y %H:%M}" for row in rows))
    elif form == "period":
        export.known["stamps"] = "end"
        midnights = (begins(row).replace(hour=0, minute=0, fold=0).timestamp() for row in rows)
        export.add("date", (f"{begins(row):{written}}" for row in rows))
        elapsed = (row[1].timestamp() - midnight for row, midnight in zip(rows, midnights, strict=True))
        export.add("period", (int(seconds // (60 * rows[0][2])) + 1 for seconds in elapsed))
    else:
        export.known["stamps"] = "start"
        for part in ("year", "month", "day", "hour", "minute"):
            export.add(part, (getattr(begins(row), part) for row in rows))
    return form


def add_values(export, rows, form):
    """The import in one of several ways, with other columns beside it. Gives the readings that are there."""
    chance = export.chance
    unit = export.known["unit"] = chance.choice(["kWh", "kWh", "Wh", "kW"])
    factor = {"kWh": 1.0, "Wh": 1000, "kW": 60 / rows[0][2]}[unit]
    values = [type(factor)(round(row[3] * factor, 3)) for row in rows]
    stated = chance.choice([f"({unit})", ""])
    ways = ["plain", "tariffs", "estimates", "status", "status"]
    way = chance.choice(ways + ["register"] * (unit != "kW" and export.known["stamps"] == "end"))
    is_odd = [chance.random() < 0.2 for _ in rows]
    if way == "tariffs":
        for is_day in (True, False):
            in_turn = (7 <= begins(row).hour < 22 for row in rows)
            export.add(
                "import",
                (value * (own == is_day) for value, own in zip(values, in_turn, strict=True)),
                stated,
            )
    elif way == "estimates":
        for role, wanted in (("import", False), ("estimate", True)):
            export.add(
                role,
                (value if odd == wanted else "" for value, odd in zip(values, is_odd, strict=True)),
                stated,
            )
    elif way == "status":
        good, bad, padding = export.code("measured"), export.code("missing"), chance.choice([0, 1])
        export.add(
            "import",
            (value * (padding if odd else 1) for value, odd in zip(values, is_odd, strict=True)),
            stated,
        )
        export.add("status", (bad if odd else good for odd in is_odd))
        rows = [row for row, odd in zip(rows, is_odd, strict=True) if not odd]
    else:
        export.add("import", values, stated)
    if way == "register":
        export.add("ignore", (total + 5000 for total in accumulate(values)), stated)
    if chance.random() < 0.4:
        export.add("export", (chance.randint(0, 900) / 1000 for _ in values), stated)
    if chance.random() < 0.3:
        export.add("ignore", (chance.randint(2200, 2400) / 10 for _ in values))
    if chance.random() < 0.2:
        export.add("ignore", [export.word()] * len(values))
    return rows


def by_reading(export, rows, names):
    if names != ["m"]:
        export.add("meter", (row[0] for row in rows))
    form = add_times(export, rows)
    fixed = len(export.columns)
    export.rows = add_values(export, rows, form)
    export.columns[fixed:] = export.chance.sample(export.columns[fixed:], len(export.columns) - fixed)
    if export.chance.random() < 0.2:
        export.columns = export.columns[fixed:] + export.columns[:fixed]


def by_code(export, rows, names):
    codes = {"import": export.code("import"), "export": export.code("export")}
    entries = [(row, channel) for row in rows for channel in codes]
    if export.chance.random() < 0.5:
        entries.sort(key=lambda entry: entry[1])
    if names != ["m"]:
        export.add("meter", (row[0] for row, _ in entries))
    add_times(export, [row for row, _ in entries])
    export.add("channel", (codes[channel] for _, channel in entries))
    export.add("import", (row[3] if channel == "import" else row[3] / 3 for row, channel in entries), "(kWh)")
    export.rows = rows


def by_meter(export, rows, names):
    names = [export.chance.choice([export.word(), f"{n}0417"]) for n in range(1, 4)]
    own = [truth(begins(rows[0]).date(), 2, rows[0][2], name) for name in names]
    add_times(export, own[0])
    export.columns += [
        Column(name, "import", [row[3] for row in its]) for name, its in zip(names, own, strict=True)
    ]
    export.known |= {"meter_column": "headers", "unit": "kWh"}
    export.rows = [row for its in own for row in its]


def by_days(export, rows, names):
    days = by_day(rows)
    export.add("meter", (meter for meter, _ in days))
    export.add("date", (f"{day:%d.%m.%Y}" for _, day in days))
    if export.chance.random() < 0.5:
        export.add("ignore", map(sum, days.values()))
    stem = export.chance.choice([export.word(), None])
    for n in range(1440 // rows[0][2]):
        header = f"{stem} {n + 1}" if stem else export.word()
        export.columns.append(Column(header, "import", [values[n] for values in days.values()]))
    export.known |= {"unit": "kWh", "by_day": True}
    export.rows = rows


def written(seed):
    export = Export(chance := random.Random(seed))
    layout = chance.choice([by_reading, by_reading, by_reading, by_reading, by_code, by_meter, by_days])
    day = WINTER if layout is by_days else chance.choice([WINTER, SPRING, AUTUMN, date(2025, 6, 2)])
    names = chance.choice([["m"], ["XK0417"], ["XK0417", "XK0533"], ["4711", "4712", "4713"]])
    names = ["XK0417", "XK0533"] if layout is by_days else names
    minutes = chance.choice([15, 30, 60, 60])
    rows = [row for name in names for row in truth(day, 2, minutes, name, seed)]
    if layout is by_reading and chance.random() < 0.3:
        rows.sort(key=lambda row: row[1])
    layout(export, rows, names)
    export.known["cumulative"] = False
    return export


def answered(export, lines, options):
    """What is read once the clerk has answered each question truly."""
    for _ in range(MOST_QUESTIONS):
        try:
            return read(lines, **options.stored())
        except Question as question:
            true = [answer for answer in question.answers if export.is_true(*answer)]
            time_roles = [a for a in question.answers if a.option == "map" and _is_true_time(export, a.value)]
            if not true + time_roles:
                pytest.fail(f"No answer is true: {question} {question.answers}\n" + "\n".join(lines[:4]))
            options = options.with_answers(dict([export.chance.choice(time_roles or true)]))
    return pytest.fail(f"The questions do not end: {options.answers}\n" + "\n".join(lines[:4]))


def _is_true_time(export, entry):
    """In a table with a column for each meter, the other columns may be given roles too."""
    subject, role = split_entry(entry, "map")
    named = columns_named(subject, [column.header for column in export.columns])
    return role != "import" and all(export.columns[c].role == role for c in named)


def check(seed):
    export = written(seed)
    lines = export.lines()
    # Half are read as the site reads them, and half as the command does. Whole days show the stamps' side.
    found = answered(export, lines, Options(assume_nothing=seed % 2 == 0))
    assert found.rows() == sorted(export.rows), "\n".join([*lines[:4], found.notes])


@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_the_outcome_is_the_right_readings_or_a_question_that_leads_to_them(seed):
    check(seed)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_a_mapping_by_hand_leaves_no_column_to_ask_about(seed):
    export = written(seed)
    lines = export.lines()
    channels = {code: meaning for code, meaning in export.meanings.items() if meaning in ("import", "export")}
    found = read(
        lines,
        map=[f"{place}={column.role}" for place, column in enumerate(export.columns, 1)],
        code=[f"{code}={meaning}" for code, meaning in channels.items()],
        status=[f"{code}={meaning}" for code, meaning in export.meanings.items() if code not in channels],
        **{
            name: export.known.get(name)
            for name in ("unit", "stamps", "date_order", "decimal", "meter_column")
        },
    )
    assert found.rows() == sorted(export.rows), "\n".join([*lines[:4], found.notes])
