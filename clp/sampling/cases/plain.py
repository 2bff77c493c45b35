"""Filings that are documents (Art. 3.2 and 15)."""

from dataclasses import replace
from datetime import date

from portal.accounts.models import Organisation
from portal.casework import flow
from portal.casework.flow import Side, State, Transition
from portal.casework.kinds import DocumentFiling, register
from portal.casework.models import Case, Entry
from portal.errors import InputError
from portal.text import Text, msg

# Three months after the Rule entered into force, on 24 June 2022.
INSTALLATION_PLAN_DUE = date(2022, 9, 24)
INSTALLING = State(
    "installing", msg("Approved"), Side.FILER, tone="good", todo=msg("Install the interval meters")
)
INSTALLED = State("installed", msg("Meters installed"), tone="good")


@register
class InstallationPlan(DocumentFiling):
    """ERO's approval sets the term for the work (Art. 3.3), and the case stays open until it is done."""

    name = "installation-plan"
    label = msg("Meter installation plan")
    article = "Art. 3.2, 3.3"
    summary = msg("The schedule for installing interval meters, and the IT that they need.")
    states = (*flow.STATES, INSTALLING, INSTALLED)
    transitions = (
        flow.SUBMIT,
        replace(
            flow.APPROVE,
            target=INSTALLING.name,
            asks_due=True,
            intro=msg("The next deadline is the term for installing the meters."),
        ),
        flow.RETURN,
        flow.WITHDRAW,
        Transition(
            "complete",
            msg("Report completion"),
            INSTALLED.label,
            [INSTALLING.name],
            INSTALLED.name,
            Side.FILER,
        ),
    )

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        # The Rule sets a date only for the first plan.
        if Case.objects.filter(kind=self.name, state=INSTALLED.name).exists():
            return self.label, None
        return self.label, INSTALLATION_PLAN_DUE

    def on_step(self, case: Case, entry: Entry) -> None:
        if case.state == INSTALLING.name and not case.due:
            raise InputError(msg("Set the term for installing the meters."), field="due")


@register
class CycleMethods(DocumentFiling):
    name = "cycle-methods"
    label = msg("Methods of the measurement cycle")
    article = "Art. 15.1.3"
    summary = msg("How a cycle is carried out, by when, and how it is monitored.")


@register
class ProfileProcedure(DocumentFiling):
    name = "profile-procedure"
    label = msg("Procedure for the profiles")
    article = "Art. 15.1.6"
    summary = msg("How characteristic load profiles are made and applied.")


@register
class DatabaseProcedure(DocumentFiling):
    name = "database-procedure"
    label = msg("Procedure for the database")
    article = "Art. 15.1.8"
    summary = msg("How the database is set up and managed, and how its users are served.")


PROCEDURES = (CycleMethods, ProfileProcedure, DatabaseProcedure)
