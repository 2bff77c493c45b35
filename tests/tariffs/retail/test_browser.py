from datetime import date, timedelta

from django.utils import timezone
from playwright.sync_api import expect

from portal.casework.models import Case
from portal.casework.operations import act
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.operations.lists import put_in_force
from tests.support import make_user
from tests.tariffs.consumers.support import approved_home, plant
from tests.tariffs.retail.application import TARIFF_YEAR
from tests.tariffs.retail.support import household
from tests.tariffs.sector import make_reference


def test_from_the_editor_to_the_impact_and_the_public_calculator(visit, request, screenshot):
    plant(shops=0), approved_home(), make_reference(TARIFF_YEAR)
    put_in_force(make_user("ero"), [Dated(5, date(2022, 2, 9), household())], "Old")
    request.getfixturevalue("worker")
    page = visit(make_user("supplier"))

    def press(name, role="button"):
        page.get_by_role(role, name=name, exact=True).first.click()

    page.locator("#menu summary", has_text="Tariffs").click()
    press("Tariff editor", "link"), press("New price list", "link")
    page.get_by_label("Name").fill("Evening peak")
    page.get_by_label("In force from").fill(f"{TARIFF_YEAR}-04-01")
    press("Create"), press("Edit", "link")

    windows, energy = (page.get_by_role("region", name=name) for name in ("Time windows", "Energy prices"))
    windows.get_by_label("To*", exact=True).first.select_option("17:00")
    expect(page.locator("#week")).to_contain_text("No price 17:00–22:00", timeout=30_000)
    press("Save")
    expect(page.get_by_role("alert")).to_contain_text(
        "without a price: Working day, 17:00 to 22:00", timeout=30_000
    )
    screenshot(page, "editor-fault")
    windows.get_by_role("button", name="Add a row").click()
    windows.get_by_label("Period").last.fill("evening")
    windows.get_by_label("From*", exact=True).last.select_option("17:00")
    windows.get_by_label("To*", exact=True).last.select_option("22:00")
    for row in (3, 2):
        energy.get_by_role("button", name="Remove").nth(row).click()
        energy.get_by_label("Up to").nth(row - 2).fill("")
    energy.get_by_role("button", name="Add a row").click()
    energy.get_by_label("Period*", exact=True).last.fill("evening")
    energy.get_by_label("Cents per kWh").last.fill("20")
    press("Save"), press("Work out the impact", "link")
    page.get_by_label("Measured year starts").fill("2025-01-01")
    press("Work out the impact")
    page.wait_for_url("**/impacts/*/")
    expect(page.locator(".stats > div", has_text="Pay more")).to_contain_text("100%")
    page.locator(".plot svg").first.wait_for()

    page.locator(".crumbs a").last.click(), press("Billing determinants", "link")
    page.get_by_label("Or scale all").fill("3300")
    (
        press("Save"),
        press("Meet the allowed revenue", "link"),
        press("Show the prices"),
        press("Use these prices"),
    )
    page.wait_for_url("**/impacts/*/")
    page.locator(".crumbs a").last.click(), press("Apply to ERO", "link")
    for label in (
        "for losses",
        "Winter day",
        "Winter night",
        "Summer day",
        "Summer night",
        "Losses at its level",
    ):
        page.get_by_label(label).fill("30")
    press("Save and check")
    page.get_by_role("heading", name="Cost of service").wait_for()
    case = Case.objects.get()
    act(make_user("supplier"), case, "submit")
    closes_on = timezone.localdate() + timedelta(days=9)
    act(make_user("ero"), case, "consult", reasons="Views?", data={"closes_on": closes_on})

    page = visit(width=390)
    page.goto("/bill-calculator/")
    page.get_by_label("Day, kWh").fill("910")
    page.get_by_label("Night, kWh").fill("390")
    press("Calculate")
    expect(page.locator("section", has_text="Current tariff").first).to_contain_text(
        "107.08 €", timeout=30_000
    )
    expect(page.locator("section", has_text="Proposed tariff")).to_contain_text("Energy (evening)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    screenshot(page, "calculator-phone")
