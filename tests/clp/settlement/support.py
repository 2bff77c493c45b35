"""A tiny system whose loads can be worked out by hand.

The households' profile is 1 before noon and 3 after: 48 a day, 1,489 in October 2025 and 17,520 in the year.
So an unbilled household takes 1 or 3 kWh an hour. The plant takes 100, and the system 200.
"""

from contextlib import contextmanager
from datetime import date, timedelta

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile
from django.db import transaction
from django.utils import timezone
from stdnum.eu import eic

from clp.settlement.models import Agreement, Run, Settings
from clp.settlement.operations import batches, runs
from clp.system.operations import upload_load
from portal.accounts.models import Organisation
from tests.clp import support as clp
from tests.support import make_user

OCTOBER, LONG_DAY = date(2025, 10, 1), date(2025, 10, 26)
REGISTER = """meter,tariff_group,annual_kwh,interval_meter,supplier
H1,5,17520,no,alpha
H2,5,17520,no,beta
H3,5,17520,no,alpha
PLANT,2,876000,yes,beta
"""
BILLS = "meter,billed_from,billed_to,billed_kwh\n"
CONTRACTS = "meter,supplier,valid_from,valid_to\n"
MEMBERSHIPS = "supplier,brp,valid_from,valid_to\n"
PARTIES = {
    "dso": "dso",
    "ero": "ero",
    "kostt": "kostt",
    "alpha": "supplier",
    "beta": "supplier",
    "brp": "brp",
}


def local_hours(first, end):
    return pd.date_range(first, end, freq="h", tz="Europe/Belgrade", inclusive="left")


def publish_profile(ids, morning, afternoon, in_force_from, cycle=None):
    hours = local_hours("2025-01-01", "2026-01-01")
    clp.store_readings({ids["H1"]: clp.span(hours[0], np.where(hours.hour < 12, morning, afternoon))})
    cycle = cycle or clp.open_cycle()
    clp.publish(clp.build(cycle), in_force_from, remark="A test.")
    return cycle


def send_system_load(first, end):
    rows = "".join(f"{hour.isoformat()},0.2,0,0\n" for hour in local_hours(first, end))
    text = f"start,inflow_mwh,generation_mwh,outflow_mwh\n{rows}"
    upload_load(make_user("dso"), ContentFile(text.encode(), "system.csv"))


def agree(**party):
    today = timezone.localdate()
    days = {"first_day": date(2025, 1, 1), "last_day": today + timedelta(days=90)}
    return Agreement.objects.create(reference="A-1", **days | party)


def make_system():
    for number, (code, role) in enumerate(PARTIES.items()):
        party, stem = make_user(role, code).organisation, f"99XTEST{number * 3:08d}"
        party.eic = stem + eic.calc_check_digit(stem)
        party.save()
        if role != "dso":
            agree(organisation=party)
    Settings.objects.create(pk=1, default_supplier=Organisation.objects.get(code="alpha"))
    ids = clp.load_register(REGISTER)
    cycle = publish_profile(ids, 1, 3, date(2025, 1, 1))
    clp.store_readings({ids["PLANT"]: clp.span(local_hours("2025-10-01", "2025-10-02")[0], [100] * 745)})
    send_system_load("2025-10-01", "2025-11-01")
    return ids, cycle


def send(kind, text):
    batch = batches.receive(make_user("dso"), kind, ContentFile(text.encode(), f"{kind}.csv"))
    clp.done(batch.job)
    batch.refresh_from_db()
    return batch


def settle(day, whole_month=False, release=True):
    run = runs.calculate(make_user("dso"), day, whole_month)
    if release:
        runs.release(make_user("dso"), run, "A test." if run.errors else "")
    return Run.objects.get(pk=run.pk)


def kwh_of(run):
    return {
        name[4:]: round(kwh, 6) for name, kwh in run.calculation.result.results.items() if name[:4] == "kwh."
    }


def codes_of(run):
    return {finding.code for finding in [*run.errors, *run.warnings]}


@contextmanager
def rolled_back():
    """Try something out, and return to the database as it was."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
