"""The 2014 applications, and a current period with each procedure at some stage."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, cast

from django.db import transaction
from django.utils import timezone

from clp.system.queries import peak_shares
from portal.accounts.models import Role, User
from portal.casework.kinds import NewFile, kind_named
from portal.casework.models import Case
from portal.casework.operations import act, choose_papers, save_draft
from portal.casework.queries import publishable_documents
from portal.demonstration import Demo, demo_step
from portal.parameters.operations import set_value
from tariffs.revenue import example, sources
from tariffs.revenue import operations as scenarios
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc import parts
from tariffs.revenue.calc.analysis import CHARGES
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Scenario
from tariffs.revenue.parameters import ASSET_LIVES, SUPPLIER_VALUES
from tariffs.reviews import calc, operations, queries
from tariffs.reviews.cases.base import Procedure
from tariffs.reviews.models import Comment

KOSTT_2014 = {
    "transmission:mar_keur": "14406.2",
    "transmission:tuos_400_220_eur_per_kw_year": "6.509",
    "transmission:tuos_110_eur_per_kw_year": "12.732",
    "so:mar_keur": "5437",
    "so:so_transmission_generation_eur_per_mwh": "0.483",
    "so:so_distribution_generation_eur_per_mwh": "0.192",
    "so:so_supplier_eur_per_mwh": "0.449",
    "mo:mar_keur": "334.7",
    "mo:mo_producer_eur_per_mwh": "0.030",
    "mo:mo_supplier_eur_per_mwh": "0.028",
}
NOTE_2014 = (
    "%s's 2014 application, rebuilt from the figures that its review published. "
    "Inputs marked with * are invented, and so are the dates and the decision."
)
AS_WORKED_OUT = "Approved as worked out."
# The invented costs are of 2014's size. This brings them to the level of the demo's retail prices.
COSTS_SINCE_2014 = Decimal("1.47")
# How last year turned out: the line that forecast each outturn, and the outturn as a share of it.
OUTTURN = {
    "last_actual_revenue_keur": ("mar_keur", 0.992),
    "last_loss_outturn_keur": ("loss_forecast_keur", 1.02),
    "last_wholesale_actual_keur": ("wholesale_forecast_keur", 1.02),
    "last_pass_through_actual_keur": ("pass_through_keur", 0.992),
}


def _noon(day: date) -> datetime:
    return min(timezone.make_aware(datetime.combine(day, time(12))), timezone.now())


def _start(user: User, kind: str, year: int, day: date, **details: Any) -> Case:
    procedure = cast(Procedure, kind_named(kind))
    details = {"parts": procedure.choices_for(user)} | details
    return procedure.start(user, year, now=_noon(day), **details)


def _invented(values: Mapping[Key, float]) -> dict[Key, InputEntry]:
    return {key: InputEntry(value=Decimal(str(value)), invented=True) for key, value in values.items()}


def _outturn(activities: Sequence[str], year: int) -> dict[Key, float]:
    outturn = {}
    for part in activities:
        last = revenue.determination_of(part, year - 1)
        for name, (line, share) in OUTTURN.items():
            if last and (forecast_keur := last.decided.value(line)):
                outturn[Key(part, name, year)] = float(round(share * forecast_keur))
    return outturn


def _approve(demo: Demo, case: Case, day: date, reasons: str = AS_WORKED_OUT, **details: Any) -> None:
    demo.by_two(Role.ERO, lambda user: act(user, case, "approve", reasons=reasons, now=_noon(day), **details))


def _apply(
    user: User,
    kind: str,
    year: int,
    day: date,
    inputs: Mapping[Key, float] | None = None,
    proposed: Mapping[str, str] | None = None,
    note: str = "",
) -> Case:
    """File an application for what its inputs give, but for the figures in `proposed`."""
    case = _start(user, kind, year, day)
    scenario = Scenario.objects.get(pk=case.data["scenario"])
    scenarios.set_entries(user, scenario, _invented({**_outturn(case.data["parts"], year), **(inputs or {})}))
    book = calculate(revenue.inputs_of(scenario))
    asked = {str(key): f"{book.value(*key):.4f}" for key in calc.proposed_keys(case.data["parts"], year)}
    asked |= {f"{name}:{year}": value for name, value in (proposed or {}).items()}
    save_draft(user, case, data=case.data | {"proposed": asked}, note=note)
    act(user, case, "submit", now=_noon(day))
    scenarios.configure(user, scenario, scenario.name, is_archived=True)
    return case


def _reference(ero: User, name: str, sector: Sector) -> Scenario:
    """The input values and the projects' lives come from the parameters."""
    projects = {f"asset_years.{asset.key}" for asset in sector.assets if asset.service_date}
    dated = [key for key in map(Key.parse, sector.entries) if key.name in {*SUPPLIER_VALUES, *projects}]
    return scenarios.start(ero, name, sector.with_entries(dict.fromkeys(dated)), is_reference=True)


def _at_todays_costs(sector: Sector) -> Sector:
    costs = {
        Key.parse(key): entry.model_copy(update={"value": round(entry.value * COSTS_SINCE_2014, 0)})
        for key, entry in sector.entries.items()
        if term_of(Key.parse(key).name).unit == "€000"
    }
    return sector.with_entries(costs)


def _with_measured_energy(sector: Sector) -> Sector:
    """Billed energy, split between the levels as in the cycle whose peaks the scenario takes."""
    for year in sector.years:
        shares = peak_shares(before=sector.start_of(year))
        if shares and all(shares.level_kwh.get(level) for level in parts.LEVELS):
            billed = {
                Key(parts.DSO, f"billed_mwh.{level}", year): shares.level_kwh[level] for level in parts.LEVELS
            }
            sector = sector.with_entries(_invented(billed))
    return sector


def _record_last_year(demo: Demo, year: int) -> None:
    """The DSO's revenue of the year before the site, a little below this year's."""
    ero = demo.user(Role.ERO)
    book = revenue.figures_of(revenue.reference_for(year))
    day = date(year - 1, 3, 20)
    case = _start(ero, "recorded-determination", year - 1, day, parts=[parts.DSO])
    recorded = {}
    for name in ["mar_keur", "loss_forecast_keur", *CHARGES[parts.DSO]]:
        last_years = 0.97 * (book.value(parts.DSO, name, year) or 0)
        recorded[str(Key(parts.DSO, name, year - 1))] = f"{last_years:.{term_of(name).decimals}f}"
    save_draft(ero, case, data=case.data | {"recorded": recorded, "valid_from": revenue.year_start(year - 1)})
    _approve(demo, case, day, "Synthetic: decided before the site was in use.")


def _with_sources(sector: Sector) -> Sector:
    """With the demo's approved losses and measured peaks, and volumes that close the balance again."""
    for part in sources.ALLOWANCES:
        sector = sector.with_entries(sources.fetch(sector, part).entries)
    book = calculate(sector)
    given = sector.given()
    volumes: dict[Key, float] = {}
    for year in sector.years:
        for line, names in (("delivered_gwh", "billed_mwh"), ("dso_losses_gwh", "_losses_mwh")):
            keys = [key for key in given if key.year == year and names in key.name]
            scale = (book.value(parts.BALANCE, line, year) or 0) * 1000 / sum(given[key] for key in keys)
            volumes |= {key: float(round(given[key] * scale)) for key in keys}
    return sector.with_entries(_invented(volumes))


@demo_step(400, "the 2014 applications")
@transaction.atomic
def applications_of_2014(demo: Demo) -> None:
    ero = demo.user(Role.ERO)
    held = dict.fromkeys([parts.MINE, *parts.STATIONS], demo.user(Role.LICENSEE).organisation)
    scenarios.set_licences(ero, held | {parts.SUPPLIER: demo.user(Role.SUPPLIER).organisation})
    for declared, values in ((SUPPLIER_VALUES, example.INPUT_VALUES), (ASSET_LIVES, example.LIVES)):
        for name, value in values.items():
            set_value(ero, declared[name], Decimal(value), date(2012, 4, 1), "Invented for the demo.")
    _reference(ero, "2014 review, with invented inputs", example.sector_of_2014())
    for role, name, proposed in ((Role.KOSTT, "KOSTT", KOSTT_2014), (Role.DSO, "KEDS", {})):
        case = _apply(
            demo.user(role), "yearly-adjustment", 2014, date(2014, 1, 10), None, proposed, NOTE_2014 % name
        )
        reasons = "The charges recover the allowed revenue. The next application must answer the findings."
        _approve(demo, case, date(2014, 3, 20), reasons)


@demo_step(410, "this period's revenue")
@transaction.atomic
def this_period(demo: Demo) -> None:
    ero = demo.user(Role.ERO)
    year = revenue.tariff_year(demo.today)
    sector = _at_todays_costs(example.invented_sector(year))
    _reference(ero, "Synthetic sector model", _with_sources(_with_measured_energy(sector)))
    _record_last_year(demo, year)
    filed = queries.deadlines("periodic", year).file_by
    for role in (Role.LICENSEE, Role.KOSTT, Role.DSO):
        case = _apply(demo.user(role), "periodic-review", year, filed)
        data = {"closes_on": filed + timedelta(days=60)}
        reasons = "ERO proposes to allow the revenue as worked out."
        act(ero, case, "consult", reasons=reasons, data=data, now=_noon(filed + timedelta(days=30)))
        choose_papers(ero, case, publishable_documents(case))
        _approve(demo, case, filed + timedelta(days=100))
    due = queries.deadlines("tariff", year)
    case = _apply(demo.user(Role.SUPPLIER), "supplier-revenue", year, due.file_by)
    _approve(demo, case, due.decide_by)


@demo_step(420, "next year's tariff reviews")
@transaction.atomic
def next_year(demo: Demo) -> None:
    ero = demo.user(Role.ERO)
    supplier = demo.user(Role.SUPPLIER)
    year = revenue.tariff_year(demo.today) + 1
    day = min(queries.deadlines("imports", year).file_by, demo.today)
    case = _start(supplier, "import-costs", year, day)
    data = case.data | {"value_keur": "45000", "basis": "450 GWh at €100 a MWh."}
    save_draft(supplier, case, data=data, attach=[NewFile("offers.txt", b"Synthetic offers for imports.\n")])
    act(supplier, case, "submit", now=_noon(day))
    reasons = "Forward prices are nearer €96 a MWh."
    act(ero, case, "reject", reasons=reasons, data={"value_keur": "43200"}, now=_noon(day))

    day = min(queries.deadlines("yearly", year).file_by, demo.today)
    _apply(
        demo.user(Role.KOSTT), "yearly-adjustment", year, day, None, {"so:so_supplier_eur_per_mwh": "0.78"}
    )

    allowance = Key(parts.DSO, "dso_loss_allowance_pct", year)
    income = Key(parts.DSO, "unregulated_keur", year)
    usual = revenue.typed_inputs(revenue.reference_for(year)).entries[str(allowance)]
    case = _apply(
        demo.user(Role.DSO), "yearly-adjustment", year, day, {allowance: float(usual.value + 1), income: 2500}
    )
    review = queries.review_of(case.latest_version)
    assert review
    scenarios.set_entries(ero, review.allowed, {allowance: usual}, "The approved level of losses applies.")
    scenarios.set_entries(ero, review.allowed, _invented({income: 3381}), "Last year's income was not lower.")
    reasons = "ERO proposes a lower loss allowance and a higher unregulated income than the DSO asks for."
    act(
        ero,
        case,
        "consult",
        reasons=reasons,
        data={"closes_on": demo.today + timedelta(days=30)},
        now=_noon(day),
    )
    choose_papers(ero, case, publishable_documents(case))
    consultation = queries.consultation_of(case)
    assert consultation
    text = "Customers who pay should not carry the cost of energy that others take without paying."
    comment = consultation.comments.create(author="Synthetic consumer association", text=text)
    operations.moderate(
        ero, comment, Comment.State.PUBLISHED, "Losses above the allowance stay with the DSO."
    )
    consultation.comments.create(
        author="Synthetic manufacturer", text="Please publish the 10 kV charge early."
    )

    trial = scenarios.copy(ero, revenue.reference_for(year), "Dearer imports, lower losses")
    changes = {Key(parts.SUPPLIER, "imports_keur", year): 54000.0, allowance: float(usual.value - 2)}
    scenarios.set_entries(ero, trial, _invented(changes))


@demo_step(430, "other tariff procedures")
@transaction.atomic
def other_procedures(demo: Demo) -> None:
    ero = demo.user(Role.ERO)
    year = revenue.tariff_year(demo.today)
    _start(ero, "input-values-review", year + 2, demo.today)

    dso = demo.user(Role.DSO)
    case = _start(dso, "project-substitution", year + 1, demo.today, project="dso_project3")
    project = {"name": "Rural feeders", "asset_class": "lines", "value_keur": "8500", "years": None}
    project |= {"benefit": "Fewer and shorter outages", "net_benefit_keur": "2600"}
    save_draft(dso, case, data=case.data | project | {"service_date": date(year + 3, 9, 1)})
    act(dso, case, "submit")

    generator = demo.user(Role.LICENSEE)
    what = "A landslide buried a conveyor."
    case = _start(generator, "extraordinary-review", year, demo.today, parts=[parts.MINE], description=what)
    event: dict[str, Any] = {
        "description": what,
        "kind": "force-majeure",
        "day": demo.today,
        "qualifies": True,
    }
    event |= {"cost_change_keur": "6200", "revenue_change_keur": "0"}
    save_draft(
        generator,
        case,
        data=case.data | {"events": [event], "last_revenue_keur": "101000", "spread_years": 2},
    )
    act(generator, case, "submit")
