from portal.parameters.models import Parameter
from portal.text import msg
from tariffs.revenue.calc.parts import ASSET_CLASSES
from tariffs.revenue.calc.terms import TERMS

YEAR_START_MONTH = Parameter(
    "tariffs.year_start_month",
    msg("Month in which the tariff year starts"),
    "",
    "PES Pricing Rule, Art. 2 and Schedule 2, 3",
    4,
    1,
    12,
    whole=True,
)

# The input values, which ERO sets at a review. The rule gives no figures for them.
SUPPLIER_VALUES = {
    name: Parameter(f"tariffs.{name}", TERMS[name].label, "%", TERMS[name].reference, None, 0, most)
    for name, most in [
        ("retail_margin_pct", 100),
        ("bad_debt_pct", 99),
        ("export_sharing_pct", 100),
        ("imbalance_sharing_pct", 100),
    ]
}
ASSET_LIVES = {
    name: Parameter(
        f"tariffs.life_years_{name}",
        msg("Asset life: %(kind)s", kind=label),
        msg("years"),
        "PES Pricing Rule, Schedule 2",
        None,
        1,
        100,
    )
    for name, label in ASSET_CLASSES.items()
}
INPUT_VALUES = [*SUPPLIER_VALUES.values(), *ASSET_LIVES.values()]
