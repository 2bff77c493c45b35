"""Eight years of the synthetic DSO's filings, and three Georgian companies' reported figures."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from django.utils import timezone

from losses import operations
from losses.calc.periods import Period, quarters_of
from losses.models import DIRECT, LICENCE_REPORT, Comparator
from losses.parameters import PRICE
from losses.queries.balances import Terms, filed_by, yearly_pct
from portal.accounts.models import Role
from portal.casework.kinds import NewFile
from portal.casework.models import Case
from portal.casework.operations import act, open_case
from portal.demonstration import Demo, demo_step
from portal.notifications.operations import mark_read
from portal.parameters.operations import set_value

SOURCE = (
    "Reported figures: G. Didebashvili, Calculation of Normative Electricity Losses for Grid Companies, 2014"
)
GEORGIA = [
    ("Telasi", "12.4", [15.8, 13.6, 10.1, 7.5]),
    ("Energo-Pro Georgia", "14.61", [13.2, 10.3, 8.8, 8.3]),
    ("Kakheti Energy Distribution", "10.5", [22.3, 23.9, 25.1, 24.6]),
]
# The oldest year first; the last is the running year.
DSO_LOSS_PCT = [23.4, 22.1, 20.6, 19.3, 17.9, 17.6, 18.3, 16.4, 15.6]
PRICES_EUR_PER_MWH = ["71.50", "66.20", "68.40"]
YEARLY_KWH = 6.1e9
# Each quarter's share of the year's energy, and its loss against the year's.
SEASONS = [(0.30, 1.12), (0.21, 0.88), (0.20, 0.84), (0.29, 1.07)]
APPROVED = "Synthetic: the balance adds up and agrees with the boundary meters."


def _morning_of(day: date) -> datetime:
    return min(timezone.make_aware(datetime.combine(day, time(10))), timezone.now())


def _quarter(period: Period, years_back: int) -> list[dict[str, Any]]:
    share, season = SEASONS[period.quarter - 1]
    received = YEARLY_KWH * share * 0.975**years_back
    commercial_pct = (DSO_LOSS_PCT[-2 - years_back] - 10.2) * season
    levels = []
    from_above = 0
    # Shares of the energy received: from outside, sent out, lost in lines and transformers, and stolen.
    for name, outside, sent, lines, transformers, stolen in [
        ("35 kV", 0.34, 0.012, 0.006, 0.005, 0.0),
        ("10 kV", 0.65, 0.095, 0.031, 0.016, 0.06),
        ("0.4 kV", 0.01, None, 0.041, 0.0, 0.94),
    ]:
        parts = {"lines_kwh": lines * season, "transformers_kwh": transformers, "metering_error_kwh": 0.0006}
        kwh = {key: round(received * value) for key, value in (parts | {"received_kwh": outside}).items()}
        loss = sum(kwh[key] for key in parts) + round(received * stolen * commercial_pct / 100)
        left = kwh["received_kwh"] + from_above - loss
        kwh["sent_kwh"] = left if sent is None else round(received * sent)
        from_above = left - kwh["sent_kwh"]
        kwh["passed_down_kwh"] = from_above
        levels.append({"name": name, "own_use_kwh": round(received * 0.0004), **kwh})
    return levels


def _transmission_quarter(period: Period) -> list[dict[str, Any]]:
    share, season = SEASONS[period.quarter - 1]
    received = 1.6 * YEARLY_KWH * share
    levels = []
    from_above = 0
    for name, outside, sent, lost in [
        ("400 kV", 0.5, 0.3, 0.0035),
        ("220 kV", 0.4, 0.06, 0.004),
        ("110 kV", 0.1, None, 0.0105),
    ]:
        lines = round(received * lost * season * 0.7)
        transformers = round(received * lost * 0.3)
        kwh = {
            "received_kwh": round(received * outside),
            "lines_kwh": lines,
            "transformers_kwh": transformers,
        }
        left = kwh["received_kwh"] + from_above - lines - transformers
        kwh["sent_kwh"] = left if sent is None else round(received * sent)
        from_above = left - kwh["sent_kwh"]
        kwh["passed_down_kwh"] = from_above
        levels.append({"name": name, "own_use_kwh": round(received * 0.0001), **kwh})
    return levels


def _levels(demo: Demo, role: Role, period: Period) -> list[dict[str, Any]]:
    if period.quarter:
        if role == Role.DSO:
            return _quarter(period, demo.year - period.year)
        return _transmission_quarter(period)
    quarters = [_levels(demo, role, quarter) for quarter in quarters_of(period.year)]
    year_levels = []
    for same_level in zip(*quarters, strict=True):
        sums = {key: sum(level[key] for level in same_level) for key in same_level[0] if key != "name"}
        year_levels.append({"name": same_level[0]["name"], **sums})
    return year_levels


def _submit_and_approve(demo: Demo, role: Role, case: Case, day: date) -> None:
    act(demo.user(role), case, "submit", now=_morning_of(day))
    act(demo.user(Role.ERO), case, "approve", reasons=APPROVED, now=_morning_of(day + timedelta(days=12)))


def _balances(demo: Demo, role: Role, first_year: int) -> None:
    terms = Terms()
    for year in range(first_year, demo.year + 2):
        for period in [*(quarters_of(year) if year >= demo.year - 1 else []), Period(year)]:
            if period.end_day <= demo.today:
                is_late = role == Role.DSO and period == Period(demo.year, 2)
                day = terms.due(period) + timedelta(days=4 if is_late else -6)
                case = operations.save_balance(
                    demo.user(role), period, _levels(demo, role, period), now=_morning_of(day)
                )
                _submit_and_approve(demo, role, case, day)
        opens = terms.window(year)[0]
        # KOSTT leaves one report unfiled, so that ERO's desk shows a licensee that is late.
        if role == Role.DSO and year >= demo.year - 1 and opens <= demo.today:
            day = opens + timedelta(days=14)
            case = open_case(demo.user(role), LICENCE_REPORT, key=year, now=_morning_of(day))
            _submit_and_approve(demo, role, case, day)


def _application(demo: Demo, test_year: int, day: date, **fallback: float) -> Case:
    filed = yearly_pct(filed_by(demo.organisation("dso")))
    losses = {year: round(filed[year], 2) for year in range(test_year - 3, test_year + 1)}
    history = {"test_year": test_year, "actual_loss_pct": losses, **fallback}
    case = operations.save_application(demo.user(Role.DSO), history, now=_morning_of(day))
    act(demo.user(Role.DSO), case, "submit", now=_morning_of(day))
    return case


def _levels_approved(demo: Demo) -> None:
    ero = demo.user(Role.ERO)
    year = demo.year - 2
    case = _application(demo, year - 1, date(year, 5, 12))
    question = "Synthetic: are the technical losses at 0.4 kV plausible for this network?"
    expert = {"expert": "Synthetic engineering institute"}
    act(
        ero,
        case,
        "refer",
        reasons=question,
        data=expert,
        due=date(year, 8, 31),
        now=_morning_of(date(year, 6, 2)),
    )
    answer = "Synthetic: a load-flow study of sample feeders confirms them."
    report = NewFile("expert-opinion.txt", answer.encode())
    act(ero, case, "opinion", reasons=answer, attach=[report], now=_morning_of(date(year, 8, 20)))
    reasons = (
        "Synthetic: losses fell in each of the three years before the test year, and the expert confirms the "
        "filed figures. The company may keep a saving, so that it gains from cutting theft further."
    )
    act(
        ero, case, "approve", reasons=reasons, data={"keeps_saving": True}, now=_morning_of(date(year, 9, 15))
    )

    day = _morning_of(date(year, 10, 6))
    case = open_case(ero, DIRECT, organisation=demo.organisation("kostt"), now=day)
    shares = {"400 kV": Decimal("0.35"), "220 kV": Decimal("0.45"), "110 kV": Decimal("1.10")}
    level = {"first_year": year + 1, "last_year": year + 3, **operations.levels_as_fields(shares)}
    reasons = (
        "Synthetic: transmission losses follow transit flows and show no trend, so the level is set directly."
    )
    act(ero, case, "approve", reasons=reasons, data=level, now=day)


@demo_step(300, "losses")
def losses(demo: Demo) -> None:
    ero = demo.user(Role.ERO)
    for name, level, reported in GEORGIA:
        company = Comparator(name=name, country="Georgia", source=SOURCE, normative_pct=Decimal(level))
        operations.save_comparator(ero, company, dict(enumerate(reported, 2010)))
    for year, price in enumerate(PRICES_EUR_PER_MWH, demo.year - 1):
        set_value(ero, PRICE, Decimal(price), date(year, 1, 1), "Synthetic wholesale price.")
    _balances(demo, Role.DSO, demo.year - 7)
    _balances(demo, Role.KOSTT, demo.year)
    _levels_approved(demo)
    # These years are history, not news.
    for case in Case.objects.filter(kind__startswith="loss-"):
        for role in (Role.DSO, Role.ERO, Role.KOSTT):
            mark_read(demo.user(role), case.get_absolute_url())
    # Losses rose in the year before this test year, so the DSO proposes its own earlier trend.
    _application(demo, demo.year, demo.today, benchmark_trend=0.0446)
