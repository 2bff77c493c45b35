"""What must hold whatever the figures."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.calculations.kinds import kind_named
from tariffs.revenue.calc import parts
from tariffs.revenue.calc.analysis import DRIVERS, bridge, make_up, sensitivity
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.example import invented_sector
from tests.tariffs.sector import entries

SECTOR = invented_sector(2030)
amounts, volumes = st.floats(0, 1e6), st.floats(1, 1e6)


def run(kind, **inputs):
    return kind_named(kind).run(inputs).results


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-6)


@given(st.lists(amounts, min_size=5, max_size=5), st.lists(volumes, min_size=7, max_size=7))
def test_transmission_charges_times_volumes_return_the_revenue(costs, sizes):
    other, losses, ancillary, mo, network = costs
    on_grid, embedded, demand, upper_mw, lower_mw, upper, lower = sizes
    got = run(
        "transmission-charges",
        so_costs_keur=other + losses + ancillary,
        loss_costs_keur=losses,
        ancillary_costs_keur=ancillary,
        mo_costs_keur=mo,
        network_costs_keur=network,
        generation_transmission_gwh=on_grid,
        generation_distribution_gwh=embedded,
        demand_gwh=demand,
        peak_400_220_mw=upper_mw,
        peak_110_mw=lower_mw,
        assets_keur={"400_220": upper, "110": lower},
    )
    generators = got["so_transmission_generation_eur_per_mwh"] * on_grid
    generators += got["so_distribution_generation_eur_per_mwh"] * embedded
    assert generators == close((other + losses + ancillary) / 2)
    assert got["so_supplier_eur_per_mwh"] * demand == close(generators)
    assert got["mo_producer_eur_per_mwh"] * (on_grid + embedded) + got[
        "mo_supplier_eur_per_mwh"
    ] * demand == close(mo)
    assert got["tuos_400_220_eur_per_kw_year"] * upper_mw + got[
        "tuos_110_eur_per_kw_year"
    ] * lower_mw == close(network)


@given(
    st.lists(amounts, min_size=5, max_size=5),
    st.fixed_dictionaries(dict.fromkeys(parts.LEVELS, volumes)),
    st.fixed_dictionaries(dict.fromkeys(parts.LEVELS, volumes)),
    st.fixed_dictionaries(dict.fromkeys(parts.ELEMENTS, amounts)),
)
def test_distribution_allocations_keep_their_totals(costs, billed, peaks, lost):
    commercial = costs[4] + 0.03 * billed["35kv"] + 0.05 * billed["10kv"]
    got = run(
        "distribution-charges",
        **dict(
            zip(
                ["depreciation_keur", "return_keur", "om_fixed_keur", "om_variable_keur"], costs, strict=False
            )
        ),
        loss_price_eur_per_mwh=40,
        billed_mwh=billed,
        coincident_peak_mw=peaks,
        technical_losses_mwh=lost,
        commercial_losses_mwh=commercial,
        commercial_loss_pct_of_billed={"35kv": 3, "10kv": 5},
    )
    revenue = sum(costs[:4]) + (sum(lost.values()) + commercial) * 0.04
    assert sum(got[f"technical_losses_mwh.{level}"] for level in billed) == close(sum(lost.values()))
    assert sum(got[f"commercial_losses_mwh.{level}"] for level in billed) == close(commercial)
    assert sum(got[f"duos_cents_per_kwh.{level}"] * billed[level] / 100 for level in billed) == close(revenue)
    by_energy = sum(got[f"peak_form_cents_per_kwh.{level}"] * billed[level] / 100 for level in billed)
    assert by_energy + got["peak_form_eur_per_kw_year"] * sum(peaks.values()) == close(revenue)


@given(volumes, st.lists(volumes, min_size=1, max_size=8), st.floats(-20, 40))
def test_smoothing_keeps_present_value(last, revenues, discount):
    got = run("smoothing", last_mar_keur=last, unsmoothed_keur=revenues, discount_pct=discount)
    gaps = [(got[f"smoothed_keur.{n}"] - v) / (1 + discount / 100) ** n for n, v in enumerate(revenues, 1)]
    assert sum(gaps) == pytest.approx(0, abs=1e-8 * max(revenues))
    assert got["smoothed_keur.1"] == close(last * (1 + got["growth_pct"] / 100))


@given(st.floats(-30, 60))
def test_a_first_year_step_keeps_present_value_too(step):
    got = run(
        "smoothing", last_mar_keur=80, unsmoothed_keur=[92, 88, 97], discount_pct=10, first_year_step_pct=step
    )
    assert got["smoothed_keur.1"] == close(80 + 0.8 * step)
    assert sum(got[f"smoothed_keur.{n}"] / 1.1**n for n in (1, 2, 3)) == close(
        92 / 1.1 + 88 / 1.21 + 97 / 1.331
    )


@given(amounts, amounts, amounts, st.floats(0, 5600), st.floats(0, 10), st.floats(0, 60), st.booleans())
def test_the_exact_price_satisfies_the_circular_equations(
    before, other, ancillary, regulated, tso, dso, original
):
    got = run(
        "wholesale-price",
        rule="original" if original else "amended",
        purchases_before_so_charge_keur=before,
        purchased_gwh=5500,
        so_other_costs_keur=other,
        ancillary_costs_keur=ancillary,
        generation_transmission_gwh=5600,
        generation_distribution_gwh=50,
        regulated_generation_gwh=regulated,
        entering_transmission_gwh=6000,
        tso_loss_allowance_pct=tso,
        entering_distribution_gwh=4700,
        dso_loss_allowance_pct=dso,
    )
    price, lost_gwh = got["whea_eur_per_mwh"], (60 * tso + 47 * dso) * original
    charge = regulated * (other / 2 / 5650 + (60 * tso * price + ancillary) / 2 / 5600)
    assert got["generator_so_charge_keur"] == close(charge)
    assert got["whec_keur"] == close(before + charge - lost_gwh * price)
    assert price == close(got["whec_keur"] / (5500 - lost_gwh))


@settings(max_examples=25)
@given(
    st.randoms(use_true_random=False), st.sampled_from(["amended", "original"]), st.booleans(), st.booleans()
)
def test_the_sector_closes(random, rule, smoothed, overridden):
    changes = {
        "so:ancillary_costs_keur:2031": 700,
        "so:last_loss_outturn_keur:2031": 3400,
        "so:last_loss_forecast_keur:2031": 3300,
        "dso:last_actual_revenue_keur:2031": 84000,
        "kosovo_b:capacity_share_pct:2031": 35,
        "so:loss_costs_keur:2031": 3000 if overridden else None,
    }
    sector = SECTOR.with_entries(entries(changes)).model_copy(update={"rule": rule, "smoothed": smoothed})
    factors = {key.name: random.uniform(0.8, 1) for key in sector.given() if "asset" not in key.name}
    book = calculate(sector, {key: value * factors.get(key.name, 1) for key, value in sector.given().items()})
    assert not book.problems()

    def of(part, name):
        return book.value(part, name, 2031)

    billed = sum(
        of("dso", f"duos_cents_per_kwh.{n}") * of("dso", f"billed_mwh.{n}") / 100 for n in parts.LEVELS
    )
    assert billed == close(of("dso", "mar_keur"))
    levied = of("so", "so_transmission_generation_eur_per_mwh") * of("balance", "regulated_generation_gwh")
    assert of("price", "generator_so_charge_keur") == close(levied)
    lost = (of("balance", "tso_losses_gwh") + of("balance", "dso_losses_gwh")) * (rule == "original")
    paid_for = of("balance", "purchased_gwh") - lost
    assert of("supplier", "whec_keur") == close(of("price", "whea_eur_per_mwh") * paid_for)
    fuel = sum(of(part, "fuel_keur") - of(part, "other_fuel_keur") for part in parts.STATIONS)
    assert fuel == close(of("mine", "mar_keur"))
    shared = sum(of(part, "allocated_costs_keur") for part in parts.KOSTT_PARTS)
    assert shared == close(of("transmission", "shared_costs_keur"))
    for part in parts.ACTIVITIES:
        assert make_up(book, part, 2031)[-1][2] == 0, "the lines add up to the revenue"


def test_a_waterfall_shows_the_line_that_changed():
    changed = calculate(SECTOR.with_entries(entries({"mo:unregulated_keur:2030": 50})))
    steps = bridge(calculate(SECTOR), 2030, changed, 2030, "mo").steps
    assert [(str(label), round(value, 6)) for label, value in steps] == [("Unregulated income", -30)]


def test_sensitivity_moves_only_the_drivers_that_the_user_sees():
    rows = {
        name: swing
        for name, *swing in sensitivity(calculate(SECTOR), Key("dso", "mar_keur", 2030), ["balance", "dso"])
    }
    assert rows["unregulated_keur"] == pytest.approx([230, -230])
    assert "imports_keur" not in rows


def test_sensitivity_equals_working_the_whole_model_out_again():
    sector, target = SECTOR.model_copy(update={"smoothed": True}), Key("supplier", "mar_keur", 2032)
    book, rows = calculate(sector), sensitivity(calculate(sector), target, parts.PARTS)
    # The supplier sells the DSO its losses and pays for them again in DUOS, so that allowance cancels out.
    assert set(DRIVERS.split()) - {row[0] for row in rows} == {"dso_loss_allowance_pct"}
    for driver, _low, high in rows:
        raised = {k: v * 1.1 if k.name.split(".")[0] == driver else v for k, v in sector.given().items()}
        assert high == close(calculate(sector, raised).value(*target) - book.value(*target))


def test_a_missing_input_empties_only_what_rests_on_it():
    book = calculate(SECTOR.with_entries(entries({"dso:billed_mwh.10kv:2031": None})))
    assert list(book.problems()) == [Key("dso", "billed_mwh.10kv", 2031)]
    assert book.value("dso", "duos_cents_per_kwh.35kv", 2031) is None
    assert book.value("dso", "mar_keur", 2031) > 0
    assert not book.problems(["mo"])
