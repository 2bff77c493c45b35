from django.urls import reverse

from tests.losses.support import set_level
from tests.tariffs.sector import book_of, draft, make_reference


def test_loss_allowances_come_from_the_approved_levels_with_a_link(client_as):
    reference, ero = make_reference(2030), client_as("ero")
    set_level(2031, 2032, 20)
    page = ero.post(reverse("revenue:fetch", args=[reference.pk, "dso"]), follow=True).text
    book = book_of(reference)
    assert [book.value("dso", "dso_loss_allowance_pct", year) for year in (2030, 2031, 2034)] == [
        28.6,
        20,
        20,
    ]
    for note in (
        "No loss level is approved for 2030",
        "carried on provisionally",
        "No cycle has been analysed",
    ):
        assert note in page
    url = reference.latest().sector.entries["dso:dso_loss_allowance_pct:2031"].url
    assert f'href="{url}"' in page
    assert ero.get(url).status_code == 200


def test_an_allowance_above_the_approved_level_is_a_finding(client_as):
    make_reference(2030)
    set_level(2031, 2032, 20)
    case = draft("dso", "yearly-adjustment", 2031)
    assert "is filed as 28.6, but is set at 20." in client_as("dso").get(case.get_absolute_url()).text
