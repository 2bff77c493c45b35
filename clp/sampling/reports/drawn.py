"""Charts take most of a cycle report's time, so a worker draws them ahead of the submission."""

import hashlib
import io
import pickle
from dataclasses import dataclass, replace

from django.core.cache import cache
from django.utils.translation import get_language

from portal.charts import BaseChart
from portal.reports.blocks import Json, Report, ReportBlock
from portal.version import code_version

KEPT_SECONDS = 60 * 24 * 3600


@dataclass(frozen=True)
class Drawn:
    """A chart that is drawn again only if its figures, its words or the code have changed."""

    chart: ReportBlock

    def to_json(self) -> Json:
        contents = io.BytesIO()
        pickler = pickle.Pickler(contents)
        # Without the memo, equal charts give equal bytes in every process.
        pickler.fast = True
        pickler.dump((self.chart, get_language(), code_version()))
        key = f"report-chart:{hashlib.sha256(contents.getvalue()).hexdigest()}"
        if (drawn := cache.get(key)) is None:
            drawn = self.chart.to_json()
            cache.set(key, drawn, KEPT_SECONDS)
        return drawn


def with_kept_charts(report: Report) -> Report:
    blocks = [Drawn(block) if isinstance(block, BaseChart) else block for block in report.blocks]
    return replace(report, blocks=blocks)


def draw_ahead(report: Report) -> None:
    for block in with_kept_charts(report).blocks:
        block.to_json()
