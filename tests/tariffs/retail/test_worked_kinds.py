"""The kinds `block-bill` and `demand-charge`, with every step worked by hand."""

from statistics import NormalDist

from tariffs.retail.calc.kinds import BlockBill, DemandCharge, block_bill, demand_charge
from tests.tariffs.retail.worked import RULE, findings, refusal, working

BILL = {
    "fixed_eur": 1.74,
    "vat_pct": 8,
    "blocks": [
        {"up_to_kwh": 800, "eur_per_kwh": {"day": 0.0675, "night": 0.0289}},
        {"eur_per_kwh": {"day": 0.1252, "night": 0.059}},
    ],
    "usage_kwh": {"day": 700, "night": 300},
}
PEAK = {"family": "normal", "weight": 1, "mu": 5, "sigma": 2}
CHARGE = {
    "peak_kw": [PEAK],
    "bands": [{"up_to_kw": 3, "eur": 7}, {"up_to_kw": 6, "eur": 11}, {"eur": 19}],
    "threshold_kw": 5,
    "eur_per_kw_above": 24,
}


def test_a_bill_in_two_blocks():
    """Each block is 70% by day. Rounded, the lines come to €67.55, and the VAT on that to €5.40."""
    result = block_bill(BlockBill.parse(BILL))
    lines = [
        ("fixed_eur", "Fixed charge", 1, 1.74),
        ("block_1_day_eur", "Energy (day), up to 800 kWh", 560, 0.0675),
        ("block_1_night_eur", "Energy (night), up to 800 kWh", 240, 0.0289),
        ("block_2_day_eur", "Energy (day), above 800 kWh", 140, 0.1252),
        ("block_2_night_eur", "Energy (night), above 800 kWh", 60, 0.059),
    ]
    line_eur = {name: quantity * price for name, _label, quantity, price in lines}
    net = 1.74 + 37.8 + 6.936 + 17.528 + 3.54
    assert working(result) == [
        *(
            (name, label, "quantity × price", {"quantity": quantity, "price": price}, line_eur[name], "€")
            for name, label, quantity, price in lines
        ),
        ("net_eur", "Before VAT", "Σ lines", line_eur, net, "€"),
        ("vat_eur", "VAT", "net × rate / 100", {"net": net, "rate": 8}, 0.08 * net, "€"),
        ("total_eur", "Total", "net + VAT", {"net": net, "vat": 0.08 * net}, 1.08 * net, "€"),
        (
            "billed_eur",
            "Total, with each line rounded",
            "Σ round(line) + round(VAT)",
            {"total": 1.08 * net},
            67.55 + 5.40,
            "€",
        ),
    ]
    assert {step.reference for step in result.trace} == {RULE}
    assert findings(result) == []


def test_a_period_without_energy_is_noted():
    result = block_bill(BlockBill.parse(BILL | {"usage_kwh": {"day": 5}}))
    assert findings(result) == [("period_not_used", "info", "No energy is given for “night”.")]


def test_true_is_no_energy():
    sentence, field = refusal(BlockBill.parse, BILL | {"usage_kwh": {"day": True}})
    assert sentence.endswith("true or false is not a value here.")
    assert field == "usage_kwh.day"


def test_the_charges_on_a_normal_peak():
    """At the mean, the expected excess is σ × φ(0)."""
    peak = NormalDist(5, 2)
    low = peak.cdf(3)
    middle = peak.cdf(6) - low
    high = 1 - peak.cdf(6)
    excess = 2 * NormalDist().pdf(0)
    between = "F(upper) − F(lower)"
    result = demand_charge(DemandCharge.parse(CHARGE))
    assert working(result) == [
        ("band_1_probability", "Probability of band 1", between, {"up_to_kw": 3}, low, ""),
        ("band_2_probability", "Probability of band 2", between, {"up_to_kw": 6}, middle, ""),
        ("band_3_probability", "Probability of band 3", between, {"up_to_kw": None}, high, ""),
        (
            "band_charge_eur",
            "Expected band charge",
            "Σ P(band) × price",
            {"price_1": 7, "price_2": 11, "price_3": 19},
            7 * low + 11 * middle + 19 * high,
            "€",
        ),
        (
            "probability_above",
            "Probability of passing the threshold",
            "P(peak > threshold)",
            {"threshold": 5},
            0.5,
            "",
        ),
        (
            "excess_kw",
            "Expected power above the threshold",
            "E[max(peak − threshold, 0)]",
            {"threshold": 5},
            excess,
            "kW",
        ),
        (
            "threshold_charge_eur",
            "Expected threshold charge",
            "price × excess",
            {"price": 24, "excess": excess},
            24 * excess,
            "€",
        ),
    ]
    paper = "Type consumer method: power limit and threshold tariffs"
    assert {step.reference for step in result.trace} == {paper}


def test_the_weights_must_add_up_to_one():
    given = DemandCharge.parse(CHARGE | {"peak_kw": [PEAK | {"weight": 0.999998}]})
    assert refusal(demand_charge, given) == ("The weights in peak_kw add up to 0.999998, not 1.", "peak_kw")
