"""The retail tariff application: phase 3 of the supplier's annual update."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import Organisation, Role, User
from portal.calculations.calc import Finding, Result
from portal.casework.kinds import Link, NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.reports.blocks import Block, Report, shown
from portal.reports.pdf import render_pdf
from portal.text import Text, msg
from tariffs.retail.calc.cap import largest_rise
from tariffs.retail.calc.costs import POOLS
from tariffs.retail.calc.schedules import price_lines, read_tariffs
from tariffs.retail.models import Impact
from tariffs.retail.operations.applications import approve
from tariffs.retail.queries.applications import KIND, checked, cost_rows
from tariffs.retail.queries.lists import type_rows
from tariffs.retail.reports import application_blocks
from tariffs.retail.shown import describe_periods, price_text, shown_tariff
from tariffs.reviews.cases.base import UNDER_REVIEW, Consulted
from tariffs.reviews.queries import deadlines


@register
class RetailTariff(Consulted):
    name, label = KIND, msg("Annual update, phase 3: retail tariff")
    article = "PES Pricing Rule, Art. 18 and Schedule 4"
    filers = (Role.SUPPLIER,)
    panel = "retail/_application.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        title = msg("%(procedure)s, tariff year %(year)s", procedure=self.label, year=key)
        return title, deadlines("tariff", int(key)).file_by

    def deadline(self, case: Case, today: date) -> date | None:
        return deadlines("tariff", int(case.key)).decide_by if case.state in UNDER_REVIEW else None

    def snapshot(self, case: Case) -> Snapshot:
        try:
            return case.data | checked(case.data)
        except InputError as error:
            return case.data | {"problem": error.message.to_json()}

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        if "problem" in snapshot:
            return [Finding("incomplete", "error", Text.from_json(snapshot["problem"]))]
        return Result.from_json(snapshot["result"]).findings

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        return [(_("Reasons for blocks"), snapshot["block_reasons"]), *_figures(snapshot)]

    def files(self, case: Case, version: Version) -> Iterable[NewFile]:
        for name, public in {"proposal.pdf": True, "checks.pdf": False}.items():
            blocks = application_blocks(version.snapshot, public=public)
            report = Report(case.title, blocks, subtitle=case.organisation.name, cover=False)
            yield NewFile(name, render_pdf(report), confidential=not public)

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[Block]:
        return application_blocks(entry.version.snapshot, public=True) if entry.version else []

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        if "problem" in snapshot:
            return {}
        given, impact = snapshot["inputs"], Impact.objects.get(pk=snapshot["impact"])
        types, starts = type_rows(impact), date.fromisoformat(given["starts"])
        for row in types:
            row["rise"] = largest_rise(
                [(date.fromisoformat(day), eur) for day, eur in row["charges_eur"]], starts
            )
            row["is_capped"] = round(100 * (row["rise"] or 0), 9) > given["cap_pct"]
        filed = {
            "impact": impact,
            "result": Result.from_json(snapshot["result"]),
            "tariffs": [shown_tariff(dated) for dated in read_tariffs(given["tariffs"])],
            "pools": POOLS.values(),
            "costs": cost_rows(snapshot),
            "years": range(int(case.key) + 1, int(case.key) + 1 + snapshot["path_years"]),
            "types": types,
        }
        return {"shown": filed}

    def links(self, case: Case, user: User) -> Iterable[Link]:
        if may_edit(user, case):
            yield Link(_("Price list"), reverse("retail:list", args=[case.data["price_list"]]))
            yield Link(_("Costs and reasons"), reverse("retail:apply", args=[case.data["price_list"]]))
        yield from super().links(case, user)

    def public_link(self, case: Case) -> tuple[Text, str] | None:
        return msg("Bill calculator"), reverse("retail:calculator")

    def on_step(self, case: Case, entry: Entry) -> None:
        super().on_step(case, entry)
        if entry.action == "submit" and entry.version:
            Impact.objects.get(pk=entry.version.snapshot["impact"]).filed_in.add(case)
        elif entry.action == "approve":
            approve(case, entry)


def _figures(snapshot: Snapshot) -> Iterator[tuple[Any, Any]]:
    """What is compared between versions."""
    yield from ((f"{label}, €", snapshot["costs"][f"{pool}_eur"]) for pool, label in POOLS.items())
    if given := snapshot.get("inputs"):
        yield _("Allowed revenue, €"), given["allowed_revenue_eur"]
        for dated in read_tariffs(given["tariffs"]):
            name = f"{dated.group} · {shown(dated.valid_from)}"
            yield f"{name} · {_('Time windows')}", " ".join(describe_periods(dated.tariff))
            yield f"{name} · {_('VAT, %')}", dated.tariff.vat_pct
            for line in price_lines(dated.tariff):
                yield f"{name} · {line.label}", price_text(line.price_eur, line.unit)
                yield (
                    f"{name} · {line.label} · {_('Forecast')}",
                    round(given["determinants"][dated.key(line)]),
                )
