"""Three annual rounds, an extraordinary review and a change of period, through real cases and decisions.

The sector is synthetic. Each expected amount is worked out here from the rule's formulas.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from math import isclose
from typing import Any, cast

from django.utils import timezone

from losses.models import DIRECT
from portal.accounts.models import Organisation, Role, User
from portal.casework.kinds import kind_named
from portal.casework.models import Case
from portal.casework.operations import act, open_case, save_draft
from portal.errors import InputError
from portal.safeguards.operations import SecondPersonNeededError, ask_second_person
from portal.safeguards.queries import changes_under
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.operations.lists import put_in_force
from tariffs.retail.queries.approved import approved_on
from tariffs.revenue import example
from tariffs.revenue import operations as scenarios
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.analysis import CORRECTIONS
from tariffs.revenue.calc.carryover import BILLED
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.parts import DSO, KOSTT_PARTS, MINE, SO, STATIONS, SUPPLIER
from tariffs.revenue.calc.periods import moved_to
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.models import Scenario
from tariffs.reviews.calc import proposed_keys
from tariffs.reviews.cases.base import Procedure

Check = tuple[str, bool]
# The licensees, in the order in which their revenues depend on each other.
ACTIVITIES_OF = {
    Role.LICENSEE: (MINE, *STATIONS),
    Role.KOSTT: KOSTT_PARTS,
    Role.DSO: (DSO,),
    Role.SUPPLIER: (SUPPLIER,),
}
# Each outturn, with the line of last year's determination that forecast it.
FORECAST_OF = {
    BILLED: "mar_keur",
    "last_loss_outturn_keur": "loss_forecast_keur",
    "last_wholesale_actual_keur": "wholesale_forecast_keur",
    "last_pass_through_actual_keur": "pass_through_keur",
}
SAME_WITHIN_KEUR = 0.001


def noon(day: date) -> datetime:
    return timezone.make_aware(datetime.combine(day, time(12)))


def _user(role: Role, mailbox: str) -> User:
    organisation = Organisation.objects.filter(kind=role).order_by("pk").first()
    organisation = organisation or Organisation.objects.create(
        code=role.value, kind=role, name=f"Synthetic {role.value}"
    )
    details = {"role": role, "organisation": organisation, "name": f"Rehearsal {mailbox}"}
    return User.objects.get_or_create(email=f"tariffs-{mailbox}@rehearsal.example", defaults=details)[0]


def decided(part: str, name: str, year: int) -> float:
    """A figure of the determination that holds. A line that it does not have is 0."""
    determination = revenue.determination_of(part, year)
    assert determination
    return determination.decided.value(name) or 0


def corrections(year: int) -> dict[Key, float]:
    """The corrections of a year that are not zero."""
    keys = [
        Key(found.part, name, year)
        for found in revenue.determinations()
        if found.year == year
        for name in CORRECTIONS
    ]
    amounts = {key: decided(key.part, key.name, year) for key in keys}
    return {key: keur for key, keur in amounts.items() if abs(keur) > SAME_WITHIN_KEUR}


class Rounds:
    """ERO and the licensees of one site, who file and decide on the days of the timetable."""

    def __init__(self, sector: Sector) -> None:
        self.ero = _user(Role.ERO, "ero")
        self.colleague = _user(Role.ERO, "ero-second")
        self.licensees = {role: _user(role, role.value) for role in ACTIVITIES_OF}
        holders = {
            part: self.licensees[role].organisation for role, held in ACTIVITIES_OF.items() for part in held
        }
        scenarios.set_licences(self.ero, holders)
        self.reference = scenarios.start(self.ero, "Synthetic sector", sector, is_reference=True)

    def approve(self, case: Case, day: date, **choice: Any) -> None:
        details = {"reasons": "Synthetic: as worked out.", "now": noon(day), **choice}
        try:
            act(self.ero, case, "approve", **details)
        except SecondPersonNeededError as needed:
            ask_second_person(self.ero, needed, case.get_absolute_url())
            act(self.colleague, case, "approve", **details)

    def draft(self, role: Role, year: int, inputs: Mapping[Key, float | None]) -> Case:
        """An application for what its inputs give. Last year turned out as forecast, but for `inputs`."""
        user = self.licensees[role]
        parts = ACTIVITIES_OF[role]
        is_periodic = revenue.reference_for(year).first_year == year
        kind = (
            "supplier-revenue"
            if role == Role.SUPPLIER
            else "periodic-review"
            if is_periodic
            else "yearly-adjustment"
        )
        case = cast(Procedure, kind_named(kind)).start(user, year, parts, now=noon(date(year, 1, 5)))

        figures: dict[Key, float | None] = {}
        for part in parts:
            last = revenue.determination_of(part, year - 1)
            for outturn, forecast in FORECAST_OF.items():
                if last and last.decided.value(forecast) is not None:
                    figures[Key(part, outturn, year)] = last.decided.value(forecast)
        figures |= {key: value for key, value in inputs.items() if key.part in parts and key.year == year}
        scenario = Scenario.objects.get(pk=case.data["scenario"])
        entries = {
            key: InputEntry(value=Decimal(repr(value))) for key, value in figures.items() if value is not None
        }
        scenarios.set_entries(user, scenario, entries, "Synthetic")

        book = calculate(revenue.inputs_of(scenario))
        proposed = {str(key): f"{book.value(*key):.4f}" for key in proposed_keys(parts, year)}
        save_draft(user, case, data=case.data | {"proposed": proposed})
        return case

    def file(self, role: Role, year: int, inputs: Mapping[Key, float | None]) -> Case:
        case = self.draft(role, year, inputs)
        act(self.licensees[role], case, "submit", now=noon(date(year, 1, 10)))
        if case.kind == "periodic-review":
            closing = {"closes_on": date(year, 2, 20)}
            act(self.ero, case, "consult", reasons="Synthetic.", data=closing, now=noon(date(year, 1, 20)))
        return case

    def decide_year(
        self,
        year: int,
        inputs: Mapping[Key, float | None] | None = None,
        roles: Sequence[Role] = tuple(ACTIVITIES_OF),
    ) -> None:
        regulated = revenue.typed_inputs(revenue.reference_for(year)).parts
        for role in roles:
            if ACTIVITIES_OF[role][0] in regulated:
                self.approve(self.file(role, year, inputs or {}), date(year, 3, 10))

    def extraordinary_review(
        self, role: Role, year: int, cost_keur: int, day: date, spread_years: int = 1
    ) -> Case:
        user = self.licensees[role]
        part = ACTIVITIES_OF[role][0]
        kind = cast(Procedure, kind_named("extraordinary-review"))
        case = kind.start(user, year, [part], "Synthetic flood", now=noon(day))
        event = {"description": "Synthetic flood", "kind": "force-majeure", "day": day, "qualifies": True}
        statement = {
            "events": [event | {"cost_change_keur": cost_keur, "revenue_change_keur": 0}],
            "last_revenue_keur": round(decided(part, "mar_keur", year)),
            "spread_years": spread_years,
        }
        save_draft(user, case, data=case.data | statement)
        act(user, case, "submit", now=noon(day))
        self.approve(case, day + timedelta(days=10))
        return case

    def set_loss_level(self, year: int, pct: str) -> None:
        case = open_case(self.ero, DIRECT, organisation=self.licensees[Role.DSO].organisation)
        self.approve(
            case, date(year, 2, 1), data={"first_year": year, "last_year": year + 2, "total_pct": pct}
        )


def _same(actual_keur: float, expected_keur: float) -> bool:
    return isclose(actual_keur, expected_keur, abs_tol=SAME_WITHIN_KEUR)


def _is_refused(action: Any) -> bool:
    try:
        action()
    except InputError:
        return True
    return False


def _first_round(rounds: Rounds, year: int) -> Iterator[Check]:
    rounds.decide_year(year, roles=[Role.LICENSEE, Role.KOSTT])
    case = rounds.file(Role.DSO, year, {})
    rounds.set_loss_level(year, "27")
    version = case.latest_version
    assert version
    yield "An open tariff case notices a new loss level", bool(changes_under(version))
    yield (
        "It cannot be approved without a choice of figures",
        _is_refused(lambda: rounds.approve(case, date(year, 3, 10))),
    )
    rounds.approve(case, date(year, 3, 10), take_new_figures=True)
    yield "The decision takes the new level", decided(DSO, "dso_loss_allowance_pct", year) == 27

    rounds.decide_year(year, {Key(SUPPLIER, "imports_keur", year): 33_000}, roles=[Role.SUPPLIER])
    passed_through = decided(SUPPLIER, "network_charges_keur.dso", year)
    yield (
        "The supplier passes the approved DUOS through",
        _same(passed_through, decided(DSO, "mar_keur", year)),
    )


def _extraordinary_review(rounds: Rounds, year: int) -> Iterator[Check]:
    flat = Tariff.parse({"windows": [{"period": "all"}], "blocks": [{"eur_per_kwh": {"all": "0.08"}}]})
    put_in_force(rounds.ero, [Dated(5, revenue.year_start(year), flat)], "Synthetic")
    before_keur = decided(SUPPLIER, "mar_keur", year)
    rounds.extraordinary_review(Role.SUPPLIER, year, 20_000, date(year, 9, 1))
    yield (
        "An extraordinary review adds its cost to the revenue",
        _same(decided(SUPPLIER, "mar_keur", year), before_keur + 20_000),
    )
    [price] = [
        row.dated.tariff.blocks[0].eur_per_kwh["all"]
        for row in approved_on(date(year, 9, 11))
        if row.group == 5
    ]
    yield "Retail prices follow it at once", isclose(price, 0.08 * (1 + 20_000 / before_keur), abs_tol=1e-6)


def _round_with_dearer_power(rounds: Rounds, year: int) -> Iterator[Check]:
    """Last year's wholesale price turned out 10% higher, for the supplier and for both networks' losses."""
    outturns = {
        SUPPLIER: "last_wholesale_actual_keur",
        SO: "last_loss_outturn_keur",
        DSO: "last_loss_outturn_keur",
    }
    forecast_keur = {part: decided(part, FORECAST_OF[name], year - 1) for part, name in outturns.items()}
    rounds.decide_year(
        year, {Key(part, name, year): 1.1 * forecast_keur[part] for part, name in outturns.items()}
    )
    interest = 1 + (0.3 + 12) / 100
    corrected_keur = sum(CORRECTIONS[key.name] * keur for key, keur in corrections(year).items())
    yield (
        "Customers pay a dearer year's losses once",
        _same(corrected_keur, 0.1 * forecast_keur[SUPPLIER] * interest),
    )


def _change_of_period(rounds: Rounds, year: int) -> Iterator[Check]:
    following = scenarios.create(rounds.ero, "Synthetic second period", year)
    book = calculate(revenue.inputs_of(following))
    yield "The next period opens with no input missing", not book.problems()
    opening_keur = book.value(DSO, "opening_base_keur", year) or 0
    yield (
        "Its asset base is the last closing base, indexed",
        _same(opening_keur, 1.018 * decided(DSO, "closing_base_keur", year - 1)),
    )

    scenario = scenarios.copy(rounds.licensees[Role.DSO], following, "Synthetic trial")
    typed = {Key(DSO, "last_mar_keur", year): InputEntry(value=Decimal(99_000))}
    yield (
        "The DSO cannot type last year's allowed revenue",
        _is_refused(lambda: scenarios.set_entries(rounds.licensees[Role.DSO], scenario, typed)),
    )
    rounds.decide_year(year)
    yield "The year after a correction, turning out as forecast, corrects nothing", not corrections(year)


def rehearse_tariff_years() -> list[Check]:
    """Run on an empty, migrated site. Returns what was checked, each with whether it held."""
    year = revenue.tariff_year(timezone.localdate()) + 1
    three_years = moved_to(example.invented_sector(year), year, 3)
    rounds = Rounds(three_years.with_options(smoothed=True))
    checks = list(_first_round(rounds, year))
    first_year_keur = decided(DSO, "mar_keur", year)
    checks += _extraordinary_review(rounds, year)

    dearer_later = {Key(DSO, "licence_fee_keur", year + 2): InputEntry(value=Decimal(5000))}
    scenarios.set_entries(rounds.ero, rounds.reference, dearer_later)
    shown_keur = calculate(revenue.inputs_of(rounds.reference)).value(DSO, "mar_keur", year) or 0
    checks.append(
        ("A cost added to a later year leaves a decided year alone", _same(shown_keur, first_year_keur))
    )
    rounds.decide_year(year + 1)
    checks.append(("A year that turns out as forecast corrects nothing", not corrections(year + 1)))

    checks += _round_with_dearer_power(rounds, year + 2)
    checks += _change_of_period(rounds, year + 3)
    return checks
