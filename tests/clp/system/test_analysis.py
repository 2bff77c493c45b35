import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp.profiles.operations import Stratum, approve_build, set_sample
from clp.system.operations import start_analysis, upload_load
from clp.system.queries import analysis_of, is_stale, peak_shares
from portal.calendar.calc import KOSOVO_ZONE, hours_between
from portal.calendar.queries import holidays_of
from tariffs.revenue.example import invented_sector
from tariffs.revenue.sources import coincident_peaks
from tests.clp.support import build, done, load_register, open_cycle, span, store_readings
from tests.support import make_user, run_jobs

pytestmark = pytest.mark.django_db
# Homes a and b are metered and use 1 and 2 kW, doubled at 18:00. The plant uses 100 kW throughout.
REGISTER = """meter,tariff_group,annual_kwh
a,5,2000
b,5,4000
c,5,2500
small,5,500
unmetered,7,3000
plant,2,876000
lamp,8,9125
"""


def load_file(hours, kwh):
    table = pd.DataFrame(
        {"start": hours.utc_labels(), "inflow_kwh": kwh, "generation_kwh": 0, "outflow_kwh": 0}
    )
    return upload_load(make_user("dso"), ContentFile(table.to_csv(index=False).encode(), "load.csv"))


@pytest.fixture
def town():
    ids, cycle = load_register(REGISTER), open_cycle()
    hours = hours_between(cycle.first_day, cycle.end_day, KOSOVO_ZONE, holidays_of())
    evening = 1.0 + (hours.hour == 18)
    kwh = {"a": evening, "b": 2 * evening, "plant": np.full(len(hours), 100.0)}
    store_readings({ids[meter]: span(cycle.start, values) for meter, values in kwh.items()})
    return cycle, hours, 110 + 7 * evening, ids


def analysed(built):
    done(start_analysis(make_user("dso"), built))
    return analysis_of(built)


def test_groups_are_scaled_to_all_their_customers_and_shares_follow_by_hand(town):
    cycle, hours, system_kwh, _ = town
    assert peak_shares() is None
    load_file(hours, system_kwh)
    analysis = analysed(build(cycle))
    shares = peak_shares()
    # Homes: 12,000 kWh in the register over the metered mean of 3,000, times 3 kW.
    # The lamp takes their shape.
    assert shares.group_kw == pytest.approx({"household-1": 12, "lighting": 2, "10kv-5": 100})
    assert shares.by_level == pytest.approx({"35kv": 0, "10kv": 100 / 114, "04kv": 14 / 114})
    assert analysis.impact.residual_kwh == pytest.approx(10)
    assert [finding.code for finding in analysis.findings] == ["group-without-profile", "no-weather"]
    assert peak_shares(before=date(2025, 1, 1)) is None


def test_the_revenue_model_takes_the_peak_shares_with_a_link(town, client_as):
    cycle, hours, system_kwh, _ = town
    load_file(hours, system_kwh)
    analysed(build(cycle))
    sector = invented_sector(2030)
    # The scenario forecasts a peak of 1,000 MW. Without one, the measured 114 kW stand in.
    for inputs, peak_mw in ((sector, 1000), (sector.only([]), 0.114)):
        entries, notes = coincident_peaks(inputs)
        found = [entries["dso", f"coincident_peak_mw.{level}", 2030] for level in ("35kv", "10kv", "04kv")]
        expected = [0, peak_mw * 100 / 114, peak_mw * 14 / 114]
        assert [float(entry.value) for entry in found] == pytest.approx(expected)
    assert "not yet approved" in str(notes[0])
    assert client_as("ero").get(found[0].url).status_code == 200


def test_a_stratified_sample_is_scaled_by_its_stratified_mean():
    rows = [f"m{n},5,{2000 if n < 8 else 6000}" for n in range(10)]
    ids, cycle = load_register("\n".join(["meter,tariff_group,annual_kwh", *rows])), open_cycle()
    hours = hours_between(cycle.first_day, cycle.end_day, KOSOVO_ZONE, holidays_of())
    kw = {"m0": 1, "m1": 1, "m8": 5, "m9": 5}
    store_readings({ids[meter]: span(cycle.start, np.full(len(hours), kw[meter])) for meter in kw})
    strata = [Stratum("small", 8, [ids["m0"], ids["m1"]]), Stratum("large", 2, [ids["m8"], ids["m9"]])]
    set_sample(None, cycle, "household-1", strata, 90)
    load_file(hours, 20)
    assert analysed(build(cycle)).impact.total_kwh == pytest.approx(8 * 1 + 2 * 5)


def test_without_system_load_the_job_says_so(town):
    job = start_analysis(make_user("dso"), build(town[0]))
    run_jobs()
    job.refresh_from_db()
    assert (job.status, "Upload it first" in str(job.error)) == ("refused", True)


def test_a_correction_marks_the_analysis_stale_and_an_approved_build_goes_first(town):
    cycle, hours, system_kwh, _ = town
    load_file(hours, system_kwh)
    first = analysed(build(cycle))
    assert not is_stale(first)
    load_file(hours, system_kwh + 5)
    assert is_stale(first)
    assert analysis_of(first.build).impact.residual_kwh == pytest.approx(10)
    second = analysed(build(cycle))
    assert peak_shares().analysis_id == second.pk
    approve_build(make_user("ero"), first.build)
    assert (peak_shares().analysis_id, peak_shares().is_approved) == (first.pk, True)


def test_pages_and_files_show_one_record_with_part_of_the_load_missing(town, client_as):
    cycle, hours, system_kwh, _ = town
    load_file(hours, np.where(hours.month < 6, system_kwh, np.nan))
    client, built = client_as("dso"), build(cycle)
    assert "against the system load" in client.get("/desk/").text
    client.post(f"/system-analyses/new/{built.pk}/")
    run_jobs()
    url = analysis_of(built).get_absolute_url()
    assert url in client.get("/system-analyses/").text
    assert "Hours left out" in client.get(f"{url}?day=2030-01-01").text
    assert "87.7%" in client.get(f"{url}peaks/").text
    assert "No group has the 15 meters" in client.get(f"{url}proposals/").text
    assert client.get(f"{url}pdf/").content.startswith(b"%PDF")
    assert client.get(f"/api/v1{url}?table=levels").json()["rows"][1]["peak_share"] == pytest.approx(
        100 / 114
    )
    book = openpyxl.load_workbook(io.BytesIO(client.get(f"/api/v1{url}?format=xlsx").content), read_only=True)
    assert next(book["system-hours"].iter_rows(2, 2, values_only=True))[2:] == (117, 10, 6, 1, 100)
    assert [client.get(bad).status_code for bad in (f"{url}?day=x", f"/api/v1{url}?table=x")] == [400, 400]
