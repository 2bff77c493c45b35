"""Kinds of case for the tests, and a reader of PDFs."""

import subprocess
from dataclasses import replace

from django import forms

from portal.calculations.calc import Finding
from portal.casework import flow, operations
from portal.casework.flow import Side, State, Transition
from portal.casework.kinds import CaseKind, DocumentFiling, NewFile, register
from portal.errors import InputError
from portal.text import msg
from tests.support import make_user, program


@register
class Budget(CaseKind):
    name, label, article = "test-budget", msg("Budget"), "Art. 1"
    filers = ("dso", "supplier")
    states = (flow.DRAFT, replace(flow.SUBMITTED, business_days=10), *flow.STATES[2:])

    def facts(self, snapshot):
        return [("Amount", snapshot["amount"]), ("Purpose", snapshot.get("purpose"))]

    def checks(self, case, snapshot):
        if snapshot["amount"] < 0:
            yield Finding("negative", "error", msg("The amount is negative."))

    def files(self, case, version):
        yield NewFile("budget.txt", str(version.snapshot["amount"]).encode())

    def form(self, case, transition):
        return {"granted": forms.DecimalField(required=False)} if transition.name == "approve" else {}

    def on_step(self, case, entry):
        if (
            float(entry.data.get("granted") or 0) > entry.version.snapshot["amount"]
            if entry.version
            else False
        ):
            raise InputError(msg("That is more than was asked for."), field="granted")

    def publishes_papers(self, case):
        return case.state == "approved"


@register
class Procedures(DocumentFiling):
    name, label, article = "test-procedures", msg("Procedures"), "Art. 15"


@register
class Inquiry(CaseKind):
    name, label = "test-inquiry", msg("Inquiry")
    opened_by = (Side.ERO,)
    states = (State("asked", msg("Asked"), Side.FILER, editable=True), *flow.STATES[1:])
    transitions = (
        replace(flow.SUBMIT, sources=["asked"]),
        flow.REJECT,
        Transition(
            "appeal",
            msg("Appeal"),
            msg("Appealed"),
            ["rejected"],
            "submitted",
            Side.FILER,
            needs_reasons=True,
        ),
    )


def draft(amount=100, user=None, **details):
    return operations.open_case(user or make_user("dso"), "test-budget", data={"amount": amount}, **details)


def submitted(**details):
    case = draft(**details)
    operations.act(make_user("dso"), case, "submit")
    return case


def pdf_text(content):
    command = [program("pdftotext"), "-layout", "-", "-"]
    return subprocess.run(command, input=content, capture_output=True, check=True).stdout.decode()
