"""Fills in any form of the site, sends it twice, and sees what each sending writes."""

import re
from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urljoin

import lxml.html
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.utils import timezone

from portal.audit.models import AuditEntry
from portal.forms.once import UNGUARDED
from tests.crawl import name_of
from tests.safeguards.answers import ANSWERS, REFUSED_IN_THE_DEMO, WRITES_NOTHING
from tests.safeguards.support import fields_of

WRITE = re.compile(r'\s*(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)')
BOOKKEEPING = {"django_session", "forms_sentform"}
LEAST_ROUTES = 90


@dataclass
class Sending:
    route: str
    first_wrote: set[str]
    second_wrote: set[str]
    refusal: str


def forms_on(page):
    """Each form that is posted, with its address."""
    for form in page.tree.xpath("//main//form[@method='post']"):
        url = urljoin(page.url, form.get("action", ""))
        if name_of(url) not in UNGUARDED:
            yield url, form


def _any_value(field):
    if field.tag == "select":
        return next((value for value in field.value_options if value), "")
    by_type = {
        "date": str(timezone.localdate() + timedelta(days=40)),
        "number": field.get("min") or "1",
        "email": "twice@test.example",
        "checkbox": field.get("value", "on"),
        "radio": field.get("value"),
        "file": ("twice.csv", "a,b\n1,2\n"),
    }
    return by_type.get(field.get("type"), "1" if field.get("inputmode") else "twice")


def _filled(url, form):
    fields = fields_of(form)
    for field in form.xpath(".//*[@required][@name]"):
        if not any(fields.get(field.get("name"), [])):
            fields[field.get("name")] = _any_value(field)
    answers = ANSWERS.get(name_of(url), {})
    fields |= answers(form, fields) if callable(answers) else answers
    return {name: value for name, value in fields.items() if value is not None}


def _send(client, url, fields):
    tables = set()

    def note(execute, sql, *rest):
        if write := WRITE.match(str(sql)):
            tables.add(write[1])
        return execute(sql, *rest)

    # A file is a pair of its name and its text.
    data = {
        name: SimpleUploadedFile(value[0], value[1].encode()) if isinstance(value, tuple) else value
        for name, value in fields.items()
    }
    entries_before = AuditEntry.objects.count()
    with connection.execute_wrapper(note):
        response = client.post(url, data)
    # A preview or a refusal may write and roll back. What stays ends in a redirect or leaves an audit entry.
    has_stayed = response.status_code == 302 or AuditEntry.objects.count() > entries_before
    return response, tables - BOOKKEEPING if has_stayed else set()


def _refusal_in(response):
    if not response.get("Content-Type", "").startswith("text/html") or not response.content:
        return f"status {response.status_code}"
    alerts = lxml.html.fromstring(response.text).xpath("//*[@role='alert']")
    return f"status {response.status_code}: " + " ".join(" ".join(a.text_content().split()) for a in alerts)


def send_twice(client, url, form):
    """Both sendings are rolled back, so that the next form finds the site as it was."""
    fields = _filled(url, form)
    with transaction.atomic():
        response, first_wrote = _send(client, url, fields)
        _again, second_wrote = _send(client, url, fields)
        transaction.set_rollback(True)
    return Sending(name_of(url), first_wrote, second_wrote, "" if first_wrote else _refusal_in(response))


def faults_of_sending_twice(forms):
    """`forms` are a client, an address and a form. Each route is tried until a form of it works."""
    sendings = {}
    # Deleting an upload comes last, since a rollback does not bring back its file.
    for client, url, form in sorted(forms, key=lambda listed: name_of(listed[1]) == "uploads:delete"):
        route = name_of(url)
        if route not in sendings or not sendings[route].first_wrote:
            sendings[route] = send_twice(client, url, form)
            if sendings[route].second_wrote:
                yield f"{url}, sent again, wrote to {sorted(sendings[route].second_wrote)}"
    for route, sending in sendings.items():
        if not sending.first_wrote and route not in WRITES_NOTHING | REFUSED_IN_THE_DEMO:
            yield f"{route} did no work, so it needs an entry in answers.py: {sending.refusal}"
    if len(sendings) < LEAST_ROUTES:
        yield f"Only {len(sendings)} forms were found."
