"""A national run reads its bills from packs, a part of the points at a time."""

from datetime import date

import numpy as np
import pytest

from clp.settlement.calc import portfolio as tables
from clp.settlement.calc.bills import review, review_in_parts
from clp.settlement.calc.limits import USUAL_LIMITS
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.shapes import Shapes
from clp.settlement.models import Bill
from clp.settlement.models.packs import POINTS_A_PACK
from clp.settlement.operations import batches
from clp.settlement.queries.inputs import bills_touching
from clp.settlement.verifications import packed_bills
from tests.clp.settlement.support import OCTOBER, send
from tests.clp.settlement.test_market import YEAR
from tests.support import make_user

HEADER = "meter,billed_from,billed_to,billed_kwh,night_kwh,export_kwh,kind,cancelled\n"


def kwh_by_point(point_ids):
    bills = bills_touching(OCTOBER, date(2025, 11, 1), point_ids)
    return bills.groupby("point")["kwh"].agg(list).to_dict()


def test_packs_follow_replacements_cancellations_and_withdrawals(system):
    ids = system[0]
    far_id = 3 * POINTS_A_PACK
    first = send(
        "bills",
        HEADER + "H1,2025-09-01,2025-09-30,1,,,,\nH1,2025-10-01,2025-10-31,900,300,54.5,,\n"
        "H2,2025-10-01,2025-10-31,-20,,,adjustment,\nH3,2025-10-01,2025-10-31,700,,,,\n",
    )
    Bill.objects.create(batch=first, point_id=far_id, first_day=OCTOBER, last_day=OCTOBER, kwh=5)
    second = send("bills", HEADER + "H1,2025-10-01,2025-10-31,950,,,,\nH3,2025-10-01,2025-10-31,,,,,yes\n")
    standing = {ids["H1"]: [950], ids["H2"]: [-20], far_id: [5]}
    assert kwh_by_point(None) == kwh_by_point([*ids.values(), far_id]) == standing
    assert kwh_by_point(range(far_id, far_id + 1)) == {far_id: [5]}

    batches.withdraw(make_user("dso"), second)
    assert kwh_by_point(None) == standing | {ids["H1"]: [900], ids["H3"]: [700]}
    assert [checked.differences for checked in packed_bills()] == [[], []]


@pytest.mark.parametrize(("amounts", "is_wrong"), [([1, 1, 1, 720], True), ([1, 1, 720, 720, 720], False)])
def test_a_file_is_judged_by_all_its_bills_whichever_part_has_them(amounts, is_wrong):
    """Each point should have 720 kWh in June. A file in which most have 1 is in MWh."""
    june = tables.day_number(date(2025, 6, 1))
    points = range(len(amounts))
    lives = Lives(tables.table(tables.DETAILS, [(point, 0, 0, 0, 8760, False) for point in points]))
    bills = tables.table(tables.BILLS, [(point, june, june + 30, amounts[point], None) for point in points])
    shapes = Shapes(YEAR, ["flat"], np.ones((1, len(YEAR))), YEAR.hour < 7)
    inputs = (lives, shapes, shapes.within(june, june + 30), USUAL_LIMITS)

    billing = review_in_parts(lambda: (bills[point : point + 1] for point in points), *inputs)
    assert billing.bills["is_implausible"].tolist() == [is_wrong] * len(amounts)
    assert billing.bills.equals(review(bills, *inputs).bills)
