"""Type consumers go through the gate, know when their readings change, and give no customer away."""

import numpy as np
import pandas as pd
import pytest
from django.urls import reverse

from clp.register.queries import point_codes
from portal.errors import InputError
from portal.safeguards.operations import SecondPersonNeededError, review_released
from portal.safeguards.queries import changes_under, open_supersessions, verdict_on
from tariffs.consumers import operations
from tariffs.consumers.queries import approved_models
from tests.clp.profiles.test_equations import few_are_solved
from tests.clp.support import span, store_readings
from tests.safeguards.support import opened, require_second_person
from tests.support import make_user
from tests.tariffs.consumers.support import approved_home, built, home_type, plant, study
from tests.tariffs.retail.support import YEAR

pytestmark = pytest.mark.django_db


def test_a_stale_model_is_not_approved_and_an_approved_one_gets_one_task(client_as):
    plant()
    model, dso, ero = approved_home(), make_user("dso"), make_user("ero")
    draft = built(model.consumer)
    require_second_person()
    with pytest.raises(SecondPersonNeededError):
        operations.approve(ero, draft, "Fits well.")

    store_readings({model.point_ids[0]: span("2025-03-11 23:00", [30] * 24)})
    assert changes_under(model.study)
    with pytest.raises(InputError, match="inputs have changed"):
        operations.approve(ero, draft, "Fits well.")
    assert "Calculate again" in client_as("dso").get(draft.get_absolute_url()).text
    review_released()
    [task] = open_supersessions(dso)
    assert "Working day, March" in str(task.difference)


def test_a_day_far_too_high_is_an_error_whose_reason_the_public_reads(client, client_as):
    plant()
    first = approved_home()
    # 240 kWh on one of four Saturdays, where 25 is usual.
    store_readings({point_id: span("2025-02-07 23:00", [10] * 24) for point_id in first.point_ids})
    study()
    second = built(first.consumer)
    assert {error.code for error in verdict_on(second).errors} == {"implausible-day", "large-change"}

    meter = point_codes(second.point_ids).iloc[0]
    operations.grant_exception(make_user("ero"), second, "They are anonymous.")
    url, ero = reverse("consumers:approve", args=[second.pk]), client_as("ero")
    assert "The meters behind most of the change" in ero.get(url).text
    ero.post(url, opened(ero, url, reason=f"There was a feast, also at {meter}."))
    assert "There was a feast, also at […]." in client.get(second.get_absolute_url()).text


def test_no_combination_of_public_models_rests_on_one_customer(client, client_as):
    loads, ero = plant(), make_user("ero")
    wide = approved_home()
    codes = point_codes(wide.point_ids)
    year_kwh = np.array([loads[code].sum() for code in codes])
    # The same homes but the largest, which is just over a fifth above this type's energy.
    narrow = built(home_type(name="Smaller home", annual_kwh=(year_kwh.max() - 100) / 1.2))
    assert narrow.customers == wide.customers - 1
    assert [finding.code for finding in verdict_on(narrow).findings] == ["reveals-customers"]
    operations.approve(ero, narrow, "Fits well.")
    repeated = operations.approve(ero, built(wide.consumer), "The same set again.")
    assert approved_models() == [repeated]

    january_shares = np.array([loads[code][YEAR.month == 1].sum() for code in codes]) / year_kwh

    def equations(reader):
        rows = []
        for model in (wide, narrow, repeated):
            response = reader.get(reverse("api:type-consumer", args=[model.pk]) + "?table=monthly")
            if response.status_code == 200:
                rows.append(codes.index.isin(model.point_ids) * model.annual_kwh / model.customers)
                assert rows[-1] @ january_shares == pytest.approx(
                    pd.DataFrame(response.json()["rows"])["mean"][0]
                )
        return np.array(rows)

    owners = np.arange(wide.customers)
    assert not few_are_solved(equations(client), owners)
    assert few_are_solved(equations(client_as("ero")), owners)

    client_as("ero").post(
        reverse("consumers:exception", args=[narrow.pk]), {"reason": "The home is anonymous."}
    )
    assert "The home is anonymous." in client.get(narrow.get_absolute_url()).text


def test_two_people_who_name_different_clusters_keep_both_names(client_as):
    plant()
    clustered, dso = study(), client_as("dso")
    url = clustered.get_absolute_url()
    for fields in [opened(dso, url, name_1="Homes"), opened(dso, url, name_2="Shops")]:
        dso.post(url, fields)
    assert [cluster.name for cluster in clustered.clusters.all()] == ["Homes", "Shops"]
