from pathlib import Path

from playwright.sync_api import expect

from losses.calc.checks import LABELS
from losses.queries import approved_level
from tests.casework.support import pdf_text
from tests.losses.support import TELASI, levels
from tests.support import make_user


def press(page, name):
    main = page.locator("main")
    main.get_by_role("link", name=name, exact=True).or_(
        main.get_by_role("button", name=name, exact=True)
    ).click()


def step(page, name, **fields):
    press(page, name)
    for label, value in fields.items():
        page.get_by_label(label, exact=False).first.fill(value)
    page.get_by_role("button", name=name).click()


def test_from_filing_to_decision(visit, screenshot):
    filer = make_user("dso")
    dso, ero = visit(filer), visit(make_user("ero"))
    dso.locator("#menu summary", has_text="Losses").click()
    dso.get_by_role("link", name="Energy balances").click()
    press(dso, "File an energy balance")
    dso.get_by_label("Year").fill("2013")
    dso.get_by_label("Period").select_option("The whole year")
    press(dso, "Continue")
    for level in levels(lost=50):
        for name in list(level)[1:]:
            dso.get_by_label(f"{LABELS[name]} ({level['name']})").fill(str(level[name]))
    screenshot(dso, "balance-form")
    press(dso, "Save and check")
    expect(dso.locator(".sankey-node")).to_have_count(5, timeout=60_000)
    step(dso, "Submit")
    expect(dso.get_by_text("The filing was received")).to_be_visible()
    screenshot(dso, "receipt")

    dso.goto("/losses/apply/?test_year=2013")
    expect(dso.get_by_label("Actual loss in 2013")).to_have_value("7.5")
    for year in (2010, 2012):
        dso.get_by_label(f"Actual loss in {year}").fill(str(TELASI[year]))
    press(dso, "Save and check")
    expect(dso.get_by_role("alert")).to_contain_text("2011 is missing")
    screenshot(dso, "application-form")
    dso.get_by_label("Actual loss in 2011").fill("13.6")
    press(dso, "Save and check")
    press(dso, "Submit")
    screenshot(dso, "check")
    press(dso, "Submit")
    expect(dso.get_by_text("The filing was received")).to_be_visible()

    ero.reload()
    ero.get_by_role("link", name="Review and decide: Application for a loss level").click()
    step(ero, "Refer to an expert", Expert="Synthetic institute", Reasons="Check the early years.")
    step(ero, "Record the expert's opinion", Reasons="They are sound.")
    press(ero, "Approve")
    ero.get_by_label("Reasons").fill("Losses fell in every year.")
    screenshot(ero, "approve")
    press(ero, "Approve")
    expect(ero.get_by_role("link", name="Public page")).to_be_visible()
    screenshot(ero, "case")

    public = visit(width=390)
    public.goto("/approved-losses/")
    press(public, "DSO, 2015–2017")
    screenshot(public, "decision-phone")
    assert public.evaluate("document.documentElement.scrollWidth") <= 390
    with public.expect_download() as download:
        press(public, "Decision (PDF)")
    assert "Losses fell in every year." in pdf_text(Path(download.value.path()).read_bytes())
    assert approved_level(filer.organisation, 2016).pct == 7.5
