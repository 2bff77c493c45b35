from losses import operations
from losses.calc.periods import Period
from losses.models import DIRECT
from portal.casework.operations import act, open_case
from tests.support import make_user

TELASI = {2010: 15.8, 2011: 13.6, 2012: 10.1, 2013: 7.5}
KAKHETI = {2010: 22.3, 2011: 23.9, 2012: 25.1, 2013: 24.6}


def levels(scale=1, lost=100):
    """Of 1,000 MWh, 20 are lost at 10 kV, where 5 more are own use, and `lost` at 0.4 kV: 12.5%."""
    rows = [("10 kV", 1000, 800, 180, 5), ("0.4 kV", 0, 0, 800 - lost, 0)]
    names = ["received_kwh", "passed_down_kwh", "sent_kwh", "own_use_kwh"]
    return [
        {"name": name, **{n: 1000 * scale * x for n, x in zip(names, mwh, strict=True)}}
        for name, *mwh in rows
    ]


def file_balance(period, role="dso", now=None, **figures):
    case = operations.save_balance(make_user(role), Period.parse(period), levels(**figures), now=now)
    act(make_user(role), case, "submit", now=now)
    return case


def apply(losses=TELASI, **more):
    case = operations.save_application(
        make_user("dso"), {"actual_loss_pct": losses, "test_year": 2013, **more}
    )
    act(make_user("dso"), case, "submit")
    return case


def approve(case, **data):
    return act(make_user("ero"), case, "approve", reasons="As shown.", data={"keeps_saving": False, **data})


def set_level(first_year, last_year, total_pct, **more):
    case = open_case(make_user("ero"), DIRECT, organisation=make_user("dso").organisation)
    return approve(case, first_year=first_year, last_year=last_year, total_pct=total_pct, **more)
