"""An energy balance's spreadsheet as a kind of upload. It fills the period's draft, and is attached to it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from django.db.models import Q
from django.urls import reverse

from losses import operations, sheets
from losses.calc.actual import EnergyBalance
from losses.calc.checks import LABELS
from losses.calc.periods import Period
from losses.models import BALANCE, GRID_ROLES
from portal.accounts.models import User
from portal.casework import flow
from portal.casework.kinds import NewFile
from portal.casework.models import Case
from portal.casework.operations import act, check_size, save_draft
from portal.casework.queries import cases_for
from portal.tables.read import Column, Reading
from portal.text import Text, msg
from portal.uploads.calc.effects import Cell, Effect, Figure, Listing
from portal.uploads.calc.plausibility import scale_warnings
from portal.uploads.kinds import Link, register
from portal.uploads.models import TableUpload
from portal.uploads.overwriting import OverwritingKind

Levels = list[dict[str, Any]]
CHANGES_LISTED = 100


class BalanceFile(NamedTuple):
    balance: EnergyBalance
    notes: list[Text]
    content: bytes

    @property
    def levels(self) -> Levels:
        return self.balance.model_dump(exclude_none=True)["levels"]


def _period(upload: TableUpload) -> Period:
    return Period.parse(upload.options["period"])


def _case(upload: TableUpload, period: Period) -> Case | None:
    return (
        cases_for(upload.user)
        .filter(kind=BALANCE, key=str(period))
        .exclude(state=flow.WITHDRAWN.name)
        .first()
    )


def _levels_in(case: Case | None) -> Levels:
    return case.data.get("levels", []) if case else []


def _figures_kwh(levels: Levels) -> dict[tuple[str, str], float]:
    return {
        (level["name"], name): level[name] for level in levels for name in sheets.FIGURES if name in level
    }


def _received_mwh(levels: Levels) -> float | None:
    return sum(level.get("received_kwh", 0) for level in levels) / 1000 if levels else None


class BalanceKind(OverwritingKind[BalanceFile]):
    name = "loss-balance"
    title = msg("Energy balance")
    writers = GRID_ROLES
    readers = GRID_ROLES
    may_leave_rows_out = False
    on_withdrawal = msg("The draft gets its earlier figures back, unless someone has changed them since.")

    def visible_to(self, user: User) -> Q:
        return Q(organisation=user.organisation_id)

    def target(self, options: Mapping[str, Any]) -> str:
        return f"{options['company']} {options['period']}"

    def section(self, upload: TableUpload) -> Link:
        case = _case(upload, _period(upload))
        return Link(self.title, case.get_absolute_url() if case else reverse("losses:company"))

    def form_url(self, upload: TableUpload) -> str:
        return reverse("losses:upload", args=[upload.options["period"]])

    def facts(self, upload: TableUpload) -> Sequence[tuple[Text, Cell]]:
        return [(msg("Period"), upload.options["period"])]

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return sheets.COLUMNS

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> BalanceFile:
        check_size(upload.name, upload.size_bytes)
        content = path.read_bytes()
        levels, notes = sheets.read_levels(content, upload.name, reading)
        return BalanceFile(operations.checked_balance(_period(upload), levels), notes, content)

    def stored(self, upload: TableUpload) -> dict[str, Levels]:
        case = _case(upload, _period(upload))
        return {"levels": _levels_in(case)} if case and case.is_open else {}

    def given(self, content: BalanceFile) -> dict[str, Levels]:
        return {"levels": content.levels}

    def effect(self, upload: TableUpload, content: BalanceFile) -> Effect:
        period = _period(upload)
        case = _case(upload, period)
        before = _figures_kwh(_levels_in(case))
        after = _figures_kwh(content.levels)
        changes: list[list[Cell]] = [
            [level, LABELS[name], before.get((level, name)), after.get((level, name))]
            for level, name in after | before
            if before.get((level, name)) != after.get((level, name))
        ]
        # A first draft is compared with the period before it.
        expected = before or _figures_kwh(_levels_in(_case(upload, period.shifted(-1))))
        figures = [
            Figure(msg("Voltage levels"), len(content.levels)),
            Figure(msg("Figures changed"), len(changes)),
            Figure(msg("Received before (MWh)"), _received_mwh(_levels_in(case))),
            Figure(msg("Received after (MWh)"), _received_mwh(content.levels)),
        ]
        headings = [msg("Voltage level"), msg("Figure"), msg("kWh before"), msg("kWh after")]
        return Effect(
            # After a decision, the same figures start a new draft.
            bool(changes) or not (case and case.is_open),
            figures,
            [Listing.of(msg("Changes"), headings, changes, len(changes), CHANGES_LISTED)],
            scale_warnings([expected.get(key, 0) for key in after], list(after.values())),
            content.notes,
        )

    def write(self, upload: TableUpload, content: BalanceFile) -> None:
        attached = [NewFile(upload.name, content.content)]
        operations.save_balance(upload.user, _period(upload), content.levels, attach=attached)

    def restore(self, user: User, upload: TableUpload, values: Mapping[str, Any], reason: str) -> None:
        """It is refused once the draft is submitted: ERO then has these figures.

        The case makes the audit entries. The reason stays off the trail: a draft is the company's alone.
        """
        if case := _case(upload, _period(upload)):
            data = {"levels": values["levels"]} if values.get("levels") else None
            attached = case.draft_documents.filter(sha256=upload.sha256).values_list("pk", flat=True)
            save_draft(user, case, data=data, remove=list(attached))
            if "levels" in values and not data:
                # The file started this draft, and nothing else is in it.
                act(user, case, flow.WITHDRAW.name, reasons=reason)


BALANCE_FILE = register(BalanceKind())
