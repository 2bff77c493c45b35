"""A customer goes through the whole product, is erased, and is then looked for everywhere."""

import gzip
import io
import os
import zipfile
from datetime import UTC, date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from django.core.files.base import ContentFile
from django.core.management import call_command
from django.test import Client

from clp.metering.models import Finding, UploadFile
from clp.metering.operations import edits, folder, uploads
from clp.privacy.models import Erasure
from clp.privacy.operations import erasure
from clp.register.models import Point
from clp.register.operations.imports import change_point, upload_register
from clp.sampling import operations as sampling
from clp.sampling.models import Pick
from clp.settlement.models import Settings
from clp.settlement.operations import batches
from portal.accounts.models import User
from portal.accounts.operations import make_token, save_user
from portal.casework.kinds import NewFile
from portal.casework.models import Document
from portal.casework.operations import comment
from portal.notifications.operations import notify, send_emails
from portal.tables.write import Sheet, to_xlsx
from portal.text import msg
from tariffs.consumers.queries.studies import members_of
from tests.clp import support as clp
from tests.clp.privacy.dump import places_of
from tests.clp.sampling.support import draw, step
from tests.clp.settlement import support as settlement
from tests.support import PASSWORD, make_user, run_jobs
from tests.tariffs.consumers import support as consumers

CODE, SERIAL, OLD_SERIAL = "KS-QX7741903", "SNZ88120457", "SNZ55019283"
EMAIL, NAME = "zq.tenant@home.example", "Testname Zqtenant"
NAMES = CODE, SERIAL, OLD_SERIAL, EMAIL, "Zqtenant"
HOURS = settlement.local_hours("2025-01-01", "2026-01-01")
SAMPLE = "sample-report"


def register(others=11):
    """The customer's code sorts into the middle, and a stand-in for it would sort last."""
    homes = [f"{'AB' if n % 2 else 'ZZ'}{n:04}" for n in range(others)]
    rows = [f"{code},5,4000,yes,," for code in homes] + [f"{CODE},5,4000,yes,,{OLD_SERIAL}"]
    return clp.load_register(
        "\n".join(["meter,tariff_group,annual_kwh,interval_meter,supplier,serial", *rows])
    )


def readings(meter, hours, kwh=0.5):
    columns = {"meter": meter, "start": [hour.isoformat() for hour in hours], "kWh": kwh}
    return pd.DataFrame(columns).drop(columns=[] if meter else "meter").to_csv(index=False).encode()


def deliver(content, name, **options):
    upload, _is_new = uploads.deliver(make_user("dso"), ContentFile(content, name), "api", given=options)
    run_jobs()
    upload.refresh_from_db()
    return upload


def zipped(name, content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return out.getvalue()


def give_readings(dso, point, settings, committed):
    change_point(dso, point, date(2025, 12, 1), "Mr Zqtenant asked for a new meter", serial=SERIAL)
    # A register that changes nothing, and one that is refused.
    sheet = Sheet("register", ["meter", "tariff_group", "annual_kwh"], [[CODE, 5, 4000]])
    clp.done(upload_register(dso, ContentFile(to_xlsx([sheet]), "again.xlsx")).job)
    upload_register(
        dso, ContentFile(f"meter,tariff_group,annual_kwh\n{CODE},5,1\n{CODE},5,2\n".encode(), "r.csv")
    )
    with committed():
        run_jobs()

    year = readings("", HOURS[:-48], np.where(HOURS[:-48].month == 3, 0.4, 0.3 + HOURS[:-48].hour / 50))
    assert deliver(year, f"{CODE}.csv").job.status == "done"
    assert deliver(readings("", HOURS[-48:-40]), "by option.csv", meter=SERIAL).job.status == "done"
    late = readings(OLD_SERIAL, HOURS[-40:-30])
    assert deliver(gzip.compress(late.decode().encode("utf-16")), "late.csv.gz").job.status == "refused"
    mixed = zipped("day.csv", late + readings("AB0001", HOURS[:2]).split(b"\n", 1)[1])
    assert deliver(mixed, "mixed.zip", skip_bad_rows=True).skipped
    uploads.receive(dso, [ContentFile(readings(CODE, HOURS[:2]), f"lp_{CODE.lower()}_2025.01.csv")], "page")

    settings.WATCHED_FOLDER.mkdir()
    for name, meter in ("daily.csv", SERIAL), ("neighbour.csv", "AB0001"):
        (settings.WATCHED_FOLDER / name).write_bytes(readings(meter, HOURS[-24:]))
        os.utime(settings.WATCHED_FOLDER / name, (0, 0))
    with committed():
        folder.scan(settings.WATCHED_FOLDER)
        folder.scan(settings.WATCHED_FOLDER)
    run_jobs()

    period = datetime(2025, 2, 1, tzinfo=UTC), datetime(2025, 2, 2, tzinfo=UTC)
    edits.edit(dso, point, *period, "Mr Zqtenant's meter ran slow", factor=1.1)
    assert edits.clear_findings(dso, Finding.objects.filter(point=point), f"Checked at {CODE}")


def give_account(client_as):
    account = save_user(make_user("admin"), User(email=EMAIL, name=NAME, role="customer"), PASSWORD)
    terms = {"reference": f"Agreement {CODE}", "first_day": "2025-01-01", "last_day": "2099-01-01"}
    sent = client_as("dso").post(
        "/loads/agreements/new-customer/", {"customer": EMAIL, "point": CODE, **terms}
    )
    assert sent.status_code == 302
    browser = Client()
    browser.post("/accounts/login/", {"login": EMAIL, "password": PASSWORD})
    assert browser.get("/consumption/?first_day=2025-10-01").status_code == 200
    notify(account, msg("%(meter)s is not in the sample.", meter=CODE), "/consumption/")
    return browser, make_token(account, 30)


def settle():
    Settings.objects.create(pk=1, default_supplier=make_user("supplier", "alpha").organisation)
    settlement.send_system_load("2025-10-01", "2025-10-02")
    bills = f"{settlement.BILLS}{CODE},2025-09-01,2025-10-15,500\n{CODE},2025-10-16,2025-10-31,200\n"
    settlement.send("bills", bills)
    settlement.send("bills", f"{settlement.BILLS}{CODE},2025-09-20,2025-10-10,300\n")
    settlement.send("contracts", f"{settlement.CONTRACTS}{CODE},alpha,2025-01-01,\n")
    batches.receive(
        make_user("dso"),
        "bills",
        ContentFile(f"{settlement.BILLS}{SERIAL},2025-01-01,2025-01-31,1\n".encode(), "b.csv"),
    )
    run_jobs()
    settlement.settle(settlement.OCTOBER, release=False)


def test_nothing_names_an_erased_customer_and_all_results_still_hold(db, client_as, settings, committed):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    dso, ero, ids = make_user("dso"), make_user("ero"), register()
    point, cycle = Point.objects.get(code=CODE), clp.open_cycle()
    others = [pk for code, pk in ids.items() if code != CODE]
    clp.store_readings({pk: clp.span(HOURS[0], 0.3 + (HOURS.hour + pk) % 5 / 10) for pk in others})
    give_readings(dso, point, settings, committed)

    plans = (draw(cycle, seed, precision_pct=30) for seed in range(1, 50))
    plan = next(plan for plan in plans if plan.picks.filter(point=point, rank=0))
    assert plan.meters < len(ids)
    step(SAMPLE, cycle, "submit")
    sampling.replace_meter(
        dso, plan.picks.get(point=point), "refused", "Mr Zqtenant said no", keeps_readings=True
    )
    step(SAMPLE, cycle, "return", reasons=f"Why did {CODE} leave?")
    step(SAMPLE, cycle, "submit")
    case = step(SAMPLE, cycle, "approve")
    letters = [NewFile(f"{SERIAL}.txt", f"From {NAME}".encode()), NewFile("other.txt", b"About nobody.")]
    comment(dso, case, f"{EMAIL} wrote to us.", attach=letters)
    built = clp.build(cycle)
    assert point.pk in built.members["point_id"]
    clp.publish(built, remark="A test.")
    assert point.pk in members_of(consumers.study())["point_id"].tolist()
    consumers.built(consumers.home_type(annual_kwh=4000, fuse=""))
    with committed():
        settle()
    browser, token = give_account(client_as)
    send_emails()

    assert places_of(*NAMES) >= {
        *("MEDIA_ROOT", "WATCHED_FOLDER", "EMAIL_FILE_PATH", "session", "accounts_user.email"),
        *("audit_auditentry.data", "calculations_calculation.outcome", "notifications_notification.text"),
        *("casework_document.content", "casework_document.name", "casework_entry.text"),
        *("jobs_job.title", "jobs_job.problems", "metering_upload.name", "metering_upload.options"),
        *("metering_upload.skipped", "metering_revision.reason", "metering_finding.note"),
        *("register_registerversion.notes", "sampling_replacement.note", "settlement_batch.notes"),
    }
    hashes = set(UploadFile.objects.values_list("sha256", flat=True))

    client, page = client_as("dso"), f"/personal-data/points/{point.pk}/"
    assert client.post("/personal-data/", {"name": CODE}).url == page
    form = {"reason": f"Letter 12 from {EMAIL}", "typed": CODE}
    assert "still in use" in str(client.post(page, form).context["form"].errors)
    assert client.post(page, form | {"typed": "x", "even_if_in_use": "on"}).status_code == 200
    with committed():
        assert client.post(page, form | {"even_if_in_use": "on"}).status_code == 302
        run_jobs()
    done = Erasure.objects.get()

    assert places_of(*NAMES) == set()
    call_command("verify")
    assert browser.get("/consumption/").status_code == 302
    assert (
        Client().get("/api/v1/consumption/", headers={"Authorization": f"Token {token}"}).status_code == 401
    )
    assert client_as("ero").get(done.get_absolute_url()).status_code == 200
    assert "already erased" in client.get(page).text

    # Others' files stay, and so does every hash.
    assert set(UploadFile.objects.values_list("sha256", flat=True)) == hashes
    assert [file.name for file in UploadFile.standing()] == ["neighbour.csv"]
    assert [path.name.split("-")[1] for path in (settings.WATCHED_FOLDER / "taken").iterdir()] == [
        "neighbour.csv"
    ]
    gone = UploadFile.objects.get(name="[erased].csv")
    assert "was removed" in client.get(f"/readings/files/{gone.pk}/").text
    files = {document.name: client.get(document.get_absolute_url()) for document in Document.objects.all()}
    assert files["other.txt"].content == b"About nobody."
    assert files["sample-report-2025-v1.pdf"].status_code == 200
    assert "was removed" in files["sample-report-2025-v2.pdf"].text
    book = openpyxl.load_workbook(io.BytesIO(files["sample-report-2025-v2-redacted.xlsx"].content))
    listed = [cell.value for cell in book["meters"]["A"][1:]]
    assert listed == ["[erased]" if pick.point == point else pick.point.code for pick in plan.picks.all()]

    # The point takes no more load, and the draw repeats, also after a second erasure, unless it was touched.
    assert point.details_set.latest("valid_from").annual_kwh == 0
    assert sampling.repeat_draw(ero, plan).is_same
    later = draw(cycle, 77, precision_pct=30)
    erasure.erase(dso, "request", [ids["AB0003"]], [])
    assert sampling.repeat_draw(ero, plan).is_same
    assert sampling.repeat_draw(ero, later).is_same
    assert "Some codes were erased" in client.get(plan.get_absolute_url()).text
    spare = Point.objects.exclude(pk__in=later.picks.values("point")).first()
    Pick.objects.create(plan=later, point=spare, group="household-1", stratum=1, rank=0, weight=1, details={})
    assert not sampling.repeat_draw(ero, later).is_same


def test_an_erasure_does_not_hide_a_frame_that_was_changed_before_it(db):
    ids = register()
    plan = draw(clp.open_cycle(), precision_pct=30)
    Point.objects.filter(code="AB0001").update(code="AB0002")
    erasure.erase(None, "request", [ids[CODE]], [])
    assert not sampling.repeat_draw(make_user("ero"), plan).is_same


def test_an_import_that_names_the_customer_is_waited_for(db):
    ids = register()
    uploads.deliver(make_user("dso"), ContentFile(readings(CODE, HOURS[:3]), "day.csv"), "api")
    with pytest.raises(erasure.InputError, match="being imported"):
        erasure.erase(None, "request", [ids[CODE]], [])
    assert Point.objects.filter(code=CODE)
    assert not Erasure.objects.all()
