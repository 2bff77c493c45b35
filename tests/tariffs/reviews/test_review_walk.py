from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from tariffs.revenue.queries import tariff_year
from tariffs.reviews.models import Consultation
from tests.support import make_user
from tests.tariffs.sector import make_reference

PASTE = """(box, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


def click(page, name):
    page.get_by_role("link", name=name, exact=True).or_(
        page.get_by_role("button", name=name, exact=True)
    ).last.click()


def test_from_application_through_consultation_to_published_charges(visit, screenshot):
    today = timezone.localdate()
    year = tariff_year(today)
    make_reference(year)
    dso = visit(make_user("dso"))
    dso.locator("#menu summary", has_text="Tariffs").click()
    click(dso, "Tariff reviews")
    dso.get_by_role("row", name="Yearly adjustment").get_by_role("link").click()
    click(dso, "Start")
    click(dso, "Enter inputs")
    dso.get_by_label(f"Fixed share of O&M {year}").evaluate(PASTE, "0\t0\r\n")
    expect(dso.get_by_label(f"Fixed share of O&M {year + 1}")).to_have_value("0")
    dso.get_by_label(f"Billed energy: 35 kV {year + 1}", exact=True).fill("0")
    click(dso, "Save")
    expect(dso.locator(".invalid-feedback")).to_have_text("The value must be above 0.")
    screenshot(dso, "grid-with-error")
    dso.get_by_label(f"Billed energy: 35 kV {year + 1}", exact=True).fill("35 000")
    click(dso, "Save")
    click(dso, "Back to the application")
    click(dso, "Edit the proposal")
    screenshot(dso, "proposal")
    click(dso, "Save")
    expect(dso.get_by_text("All O&M is treated as variable")).to_be_visible()
    click(dso, "Submit")
    click(dso, "Submit")
    expect(dso.get_by_role("link", name="findings-report.pdf")).to_be_visible()

    ero = visit(make_user("ero"))
    ero.get_by_role("link", name="Review and decide: Yearly adjustment").click()
    case_url = ero.url
    ero.get_by_role("row", name="Allowed revenue (MAR)").get_by_role("link").last.click()
    ero.get_by_label("Value").fill("85000")
    ero.get_by_label("Reason").fill("In line with comparable networks")
    click(ero, "Save")
    click(ero, "Back to the application")
    click(ero, "Open a consultation")
    ero.get_by_label("Last day for comments").fill(str(today + timedelta(days=14)))
    ero.get_by_label("Reasons").fill("We propose €85 million.")
    click(ero, "Open a consultation")

    visitor = visit()
    visitor.goto("/consultations/")
    visitor.get_by_role("link", name="Yearly adjustment").click()
    expect(visitor.get_by_role("link", name="provisional-evaluation.pdf")).to_be_visible()
    visitor.get_by_label("Name or organisation").fill("A customer")
    visitor.get_by_role("textbox", name="Comment").fill("Still too dear.")
    click(visitor, "Send")
    expect(visitor.get_by_text("Thank you.")).to_be_visible()
    expect(visitor.get_by_text("Still too dear.")).to_have_count(0)

    ero.goto("/desk/")
    click(ero, "Moderate public comments (1)")
    ero.get_by_label("Publish", exact=True).check()
    screenshot(ero, "moderation")
    click(ero, "Save")
    expect(ero.get_by_text("Saved.")).to_be_visible()
    visitor.reload()
    expect(visitor.get_by_text("Still too dear.")).to_be_visible()

    Consultation.objects.update(opens_on=today - timedelta(days=15), closes_on=today - timedelta(days=1))
    ero.goto(case_url)
    click(ero, "Approve")
    ero.get_by_label("Reasons").fill("As consulted on.")
    click(ero, "Approve")
    expect(ero.get_by_role("status")).to_contain_text("Approved")
    visitor.goto("/charges/")
    expect(visitor.locator("#coming")).to_contain_text("DUOS: 0.4 kV")
    expect(visitor.locator("#coming")).to_contain_text("85,000.0")
