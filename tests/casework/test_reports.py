import os
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from portal.calculations.calc import Finding, Step
from portal.charts import AreaChart, BarChart, LineChart, Series, SmallMultiples
from portal.reports.blocks import (
    Bullets,
    Facts,
    Findings,
    Heading,
    PageBreak,
    Paragraph,
    Report,
    Table,
    Trace,
)
from portal.reports.pdf import render_pdf
from portal.text import msg
from portal.version import code_version
from tests.casework.support import pdf_text

MARKUP = '#read("x") *b* $x^$ <l> @r \\'
LETTERS = "Çmimi në Gjakovë, Đorđe Šćepanović, Љубиша Ђорђевић"


def test_a_report_holds_every_kind_of_block():
    y = 1 + np.sin(np.arange(24) / 4) ** 2
    lines = [Series("_Households $x^$", y, y * 0.9, y * 1.1), Series("Shops", [None, *y[:0:-1]], dashed=True)]
    hours = pd.date_range("2025-01-06", periods=24, freq="h")
    blocks = [
        Heading(MARKUP),
        Paragraph(LETTERS, key=True),
        Bullets(["One", "Two"]),
        Facts([("Hash", "ab12" * 16), ("Missing", None)]),
        Findings([Finding("x", "warning", msg("A stratum was merged."))]),
        Trace([Step("a", msg("Average"), "(l₃ + l₂) / 2", {"l₃": 1.5}, 1234.5678, "%", "Art. 3")]),
        Table(["Group", *"ABCDEFGHIJKL"], [["Households in towns", *[1234567.0] * 12]], "Wide"),
        Table(["Empty"], []),
        Heading("Charts"),
        LineChart("Lines", range(24), lines, x_title="Hour", y_title="kW"),
        AreaChart("Areas", hours, lines[:1], [Series("System", y * 1.2)], note="A note."),
        BarChart("Bars", [2023, 2024], [Series("A", [1e4, -2e3]), Series("B", [3e3, None])], stacked=True),
        SmallMultiples("Months", range(24), [(f"Month {n}", lines) for n in range(5)], y_title="kW"),
        PageBreak(),
        Table(
            ["Stratum", "Energy"], [[f"s{n}", n * 1000.25] for n in range(70)] + [["Gap", np.nan]], "Long", 1
        ),
    ]
    report = Report("Sample report", blocks, "Cycle 2025", [("Date", date(2025, 3, 5))], "Synthetic DSO")
    content = render_pdf(report, synthetic=True)
    if folder := os.environ.get("SCREENSHOTS"):
        (Path(folder) / "blocks.pdf").write_bytes(content)
    pages = pdf_text(content).split("\f")[:-1]
    assert "5 Mar 2025" in pages[0]
    assert MARKUP in pages[1]
    assert LETTERS in pages[1]
    for number, page in enumerate(pages, 1):
        assert "SYNTHETIC" in page
        assert code_version() in page
        assert f"{number}/{len(pages)}" in page.replace(" ", "")
    assert all("Stratum" in page for page in pages[-2:])
    assert "68,017.0" in pages[-1]
    assert ["Gap", "–"] in [line.split() for line in pages[-1].splitlines()]


def test_a_real_report_has_no_synthetic_mark(db):
    assert "SYNTHETIC" not in pdf_text(render_pdf(Report("Decision", [Paragraph("Text")], cover=False)))
