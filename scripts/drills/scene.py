"""A system small enough to work out by hand, and the requests of its DSO.

Each household takes 1 kWh an hour before noon and 3 after: 17,520 in 2025, and 1,489 in its October.
The plant takes 100 in each of that October's 745 hours.
"""

from datetime import date

import pandas as pd
import requests
from django.conf import settings
from django.core.files.base import ContentFile
from django.test import Client

from clp.metering.models import Upload
from clp.profiles import operations as profiles
from clp.register.operations.imports import upload_register
from clp.system.operations import upload_load
from portal.accounts.operations import make_token
from portal.jobs.queries import wait_for
from portal.safeguards.operations import set_second_person
from tests.clp.support import open_cycle
from tests.support import make_user

# Enough for a build to be split in two.
HOUSEHOLDS = [f"H{number}" for number in range(160)]
OCTOBER = date(2025, 10, 1)
OCTOBER_KWH = {"kwh.alpha": 160 * 1489, "kwh.beta": 74_500}
YEAR_KWH = 17_520


def hours(first, end):
    return pd.date_range(first, end, freq="h", tz="Europe/Belgrade", inclusive="left")


def readings(meters, first, end, kwh=lambda hour: 1 if hour.hour < 12 else 3):
    rows = [f",{hour.isoformat()},{kwh(hour)}\n" for hour in hours(first, end)]
    return ("meter,start,kWh\n" + "".join(meter + row for meter in meters for row in rows)).encode()


def done(job):
    job = wait_for(job)
    assert job.status == "done", [str(line) for line in (job.title, job.error, *job.problems)]
    return job


class Scene:
    def __init__(self, rig):
        self.rig, self.dso = rig, make_user("dso")
        self.token = make_token(self.dso, 1)

    def request(self, method, path, user=None, **options):
        """As the TLS proxy would pass it on: with the DSO's token, or from a signed-in browser."""
        headers, cookies = {"X-Forwarded-Proto": "https", "X-Forwarded-For": "127.0.0.1"}, {}
        if user:
            (client := Client()).force_login(user)
            cookies = {"sessionid": client.cookies["sessionid"].value, "csrftoken": "a" * 32}
            headers |= {"Origin": settings.SITE_URL, "X-CSRFToken": "a" * 32}
        else:
            headers["Authorization"] = f"Token {self.token}"
        with requests.Session() as session:
            session.trust_env = False
            options |= {"headers": headers, "cookies": cookies, "allow_redirects": False, "timeout": 300}
            return session.request(method, self.rig.url + path, **options)

    def post_readings(self, name, content):
        return self.request("POST", "/api/v1/readings/uploads/", files={"file": (name, content)})

    def upload(self, name, content):
        answer = self.post_readings(name, content)
        assert answer.status_code == 202, answer.text
        return Upload.objects.get(pk=answer.json()["id"])

    def publish(self):
        for supplier in ("alpha", "beta"):
            make_user("supplier", supplier)
        rows = [f"{meter},5,{YEAR_KWH},no,alpha" for meter in HOUSEHOLDS] + ["PLANT,2,876000,yes,beta"]
        register = "\n".join(["meter,tariff_group,annual_kwh,interval_meter,supplier", *rows])
        done(upload_register(self.dso, ContentFile(register.encode(), "register.csv")).job)
        self.cycle = open_cycle()
        done(self.upload("2025.csv", readings(HOUSEHOLDS, "2025-01-01", "2026-01-01")).job)
        done(profiles.start_build(self.dso, self.cycle))
        build = self.cycle.builds.get()
        self.group = build.profiles.get().code
        self.check_build(build)
        set_second_person(make_user("ero"), False, "The drill has one user in each role.")
        profiles.approve_build(make_user("ero"), build)
        profiles.publish(self.dso, build, date(2025, 1, 1))

    def check_build(self, build):
        profile = build.profiles.get(code=self.group)
        assert (profile.customers, round(profile.annual_kwh, 6)) == (len(HOUSEHOLDS), YEAR_KWH)

    def prepare_settlement(self):
        done(self.upload("plant.csv", readings(["PLANT"], "2025-10-01", "2025-11-01", lambda _: 100)).job)
        rows = "".join(f"{hour.isoformat()},0.5,0,0\n" for hour in hours("2025-10-01", "2025-11-01"))
        text = f"start,inflow_mwh,generation_mwh,outflow_mwh\n{rows}"
        upload_load(self.dso, ContentFile(text.encode(), "system.csv"))

    def check_run(self, run):
        results = run.calculation.result.results
        assert {name: round(results[name], 3) for name in OCTOBER_KWH} == OCTOBER_KWH, results
        assert run.days.count() == 31
