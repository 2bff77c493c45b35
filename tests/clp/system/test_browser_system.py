"""From the system load and the weather to the analysis and a forecast, in Chromium."""

import pandas as pd

from clp import synthetic
from clp.system.demo import load_csv
from clp.system.queries import analysis_of
from tests.clp.support import build, synthetic_cycle
from tests.support import make_user


def upload(page, content):
    page.get_by_label("File").set_input_files({"name": "data.csv", "mimeType": "text/csv", "buffer": content})
    page.get_by_role("button", name="Upload").click()


def test_staff_upload_analyse_and_forecast(visit, request, screenshot):
    cycle = synthetic_cycle(600, 60, ["household-1", "offices", "10kv-5", "35kv-2"])
    built, page = build(cycle), visit(make_user("dso"))
    # Only now, or it would take the jobs that the helpers above run themselves.
    request.getfixturevalue("worker")

    page.goto("/system-load/new/")
    upload(page, b"start,inflow,generation,outflow\n2025-01-01 00:00,1,1,1\n2025-01-01 01:00,1,1,1")
    assert "must name its unit" in page.get_by_role("alert").inner_text()
    page.goto("/system-load/new/")
    upload(page, load_csv(synthetic.register(600), cycle.start, cycle.end))
    screenshot(page, "system-upload")
    page.get_by_role("button", name="Import").click()
    page.get_by_role("link", name="Show the values").click()
    page.wait_for_selector(".plot svg")

    hours = pd.date_range(cycle.start, cycle.end, freq="h")
    weather = pd.DataFrame({"time": hours, "temperature_c": synthetic.temperature_c(hours).round(1)})
    page.goto("/weather/new/")
    page.get_by_label("District").fill("Prishtina")
    screenshot(page, "weather-upload")
    upload(page, weather.to_csv(index=False).encode())
    page.get_by_role("button", name="Import").click()
    page.get_by_text("The file is imported.").wait_for()

    page.goto("/system-analyses/")
    page.get_by_role("button", name="Calculate").click()
    page.get_by_role("link", name="Proposed groups").click()
    page.get_by_text("Proposed split: Households").first.wait_for()
    analysis = analysis_of(built)
    assert 0.12 < analysis.figures["residual_share"] < 0.2
    assert analysis.figures["trials"][0]["attribute"] == "electric_heating"

    page.goto("/temperature-responses/")
    page.get_by_role("button", name="Calculate").click()
    page.get_by_role("link", name="New forecast").click()
    page.locator("[name=first_day]").fill("2026-01-12")
    page.locator("[name=last_day]").fill("2026-01-18")
    screenshot(page, "forecast-form")
    page.get_by_role("button", name="Calculate").click()
    page.get_by_label("Group").select_option("household-1")
    page.wait_for_url("**group=household-1")
    page.wait_for_selector(".plot svg")
