"""Which points have readings in a period is found in two ways, by how many blocks a month has."""

import pytest

from clp.metering.operations import edits
from clp.metering.queries import points_with_readings, readings
from tests.clp.metering.support import HOME, homes, midnight, send
from tests.support import make_user


@pytest.mark.parametrize("most_blocks", [0, 2, 100])
def test_crowded_and_sparse_months_give_the_same_points(db, monkeypatch, most_blocks):
    monkeypatch.setattr(readings, "MOST_BLOCKS_SCANNED", most_blocks)
    ids = homes("A", "B", "C", "D", "E")
    january = send(0, A=HOME, B=HOME, C=HOME)
    send(30, D=HOME)
    withdrawn = send(31, E=HOME)
    edits.withdraw(make_user("dso"), withdrawn.revision, "Another meter's")

    def codes(first_day, end_day, **options):
        point_ids = points_with_readings(midnight(first_day), midnight(end_day), **options)
        return "".join(code for code in sorted(ids) if ids[code] in point_ids)

    assert codes(0, 40) == "ABCD"
    assert codes(1, 40) == "D"
    assert codes(0, 40, as_of=january.revision.pk) == "ABC"
    assert codes(0, 40, as_of=withdrawn.revision.pk) == "ABCDE"
    assert codes(0, 40, among=[ids["B"], ids["E"]]) == "B"
    assert codes(0, 40, among=[]) == ""
