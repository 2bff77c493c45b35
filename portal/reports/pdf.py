"""Typesets a `Report`."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.http import HttpResponse
from django.utils.translation import get_language, pgettext
from django.utils.translation import gettext as _

from portal.demonstration import is_demo
from portal.downloads import File, file_response
from portal.reports.blocks import Facts, Report
from portal.version import code_version

LAYOUT = Path(__file__).with_name("report.typ")


@cache
def _fonts() -> Any:
    """Typst's own Libertinus has Latin and Cyrillic; matplotlib's DejaVu fills in rarer signs."""
    import typst

    matplotlib = find_spec("matplotlib")
    assert matplotlib
    folder = Path(str(matplotlib.origin)).parent / "mpl-data" / "fonts" / "ttf"
    return typst.Fonts(include_system_fonts=False, font_paths=[folder])


def render_pdf(report: Report, *, synthetic: bool | None = None) -> bytes:
    """Typeset a report, in a job. In the demo each page is marked synthetic, unless `synthetic` is False."""
    import typst

    marks = [str(report.mark)]
    if synthetic or (synthetic is None and is_demo()):
        marks.append(_("Demo: synthetic data"))
    data = {
        "title": str(report.title),
        "subtitle": str(report.subtitle),
        "issuer": str(report.issuer),
        "facts": Facts(report.facts).to_json()["rows"],
        "cover": report.cover,
        "blocks": [block.to_json() for block in report.blocks],
        "language": (get_language() or "en")[:2],
        "mark": " · ".join(filter(None, marks)),
        "version": f"Ngarkesa {code_version()}",
        "words": {"contents": _("Contents"), "table": _("Table"), "figure": pgettext("picture", "Figure")},
    }
    return typst.compile(LAYOUT.read_bytes(), font_paths=_fonts(), sys_inputs={"report": json.dumps(data)})


def pdf_file(report: Report, stem: str) -> File:
    """The report as a download, for `portal.jobs.files.file_by_job`."""
    return File(f"{stem}.pdf", render_pdf(report), "application/pdf")


# Names of 0.1.0
def pdf_response(report: Report, stem: str) -> HttpResponse:
    return file_response(render_pdf(report), f"{stem}.pdf", "application/pdf")
