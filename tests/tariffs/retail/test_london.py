import pytest

from tests.support import shared
from tests.tariffs.retail.london import CHARGES, accuracy, households


@pytest.fixture(scope="module")
def table():
    return accuracy(*households(shared("data", "london")))


@pytest.mark.parametrize("charge", CHARGES)
def test_the_model_alone_gives_the_members_mean_charge(table, charge):
    row = table.loc[charge]
    assert abs(row["model"]) < 5
    assert abs(row["held out"]) <= abs(row["halves differ"]) + 5


def test_a_mean_profile_misses_every_charge_that_is_not_linear(table):
    assert (table["mean profile"].iloc[1:] < -20).all()
