"""The inputs of `ngarkesa calc`. Ranges are the glossary's, and the formulas are the sector model's."""

from typing import Annotated, Any

import pydantic
from pydantic import Field

from portal.calculations.calc import Inputs
from tariffs.revenue.calc.supplier import Rule

Positive = Annotated[float, Field(gt=0)]
Amount = Annotated[float, Field(ge=0)]


class Supplier(Inputs):
    """The inputs of `supplier-revenue`."""

    rule: Rule = "amended"
    retail_keur: float
    capacity_keur: float
    generation_keur: float
    imports_keur: float
    exports_keur: float
    export_sharing_pct: float
    imbalance_keur: float
    imbalance_sharing_pct: float
    loss_sales_keur: float
    pass_through_keur: float
    non_tariff_keur: float
    retail_margin_pct: float
    bad_debt_pct: float
    euribor_pct: float
    premium_pct: float
    last_wholesale_actual_keur: float
    last_wholesale_forecast_keur: float
    last_mar_keur: float
    last_actual_revenue_keur: float
    import_subsidy_keur: float | None = None
    export_penalty_keur: float | None = None
    disposal_gains_keur: float | None = None
    last_pass_through_actual_keur: float | None = None
    last_pass_through_forecast_keur: float | None = None
    customer_share_pct: float | None = None
    energy_share_pct: float | None = None
    adjustment_keur: float | None = None


class WholesalePrice(Inputs):
    """The inputs of `wholesale-price`."""

    rule: Rule = "amended"
    purchases_before_so_charge_keur: float
    purchased_gwh: float
    so_other_costs_keur: float
    generation_transmission_gwh: float
    generation_distribution_gwh: float
    regulated_generation_gwh: float
    entering_transmission_gwh: float
    tso_loss_allowance_pct: float
    entering_distribution_gwh: float
    dso_loss_allowance_pct: float
    ancillary_costs_keur: Amount | None = Field(None, serialization_alias="so_fixed_keur")
    so_charge_hard_value_keur: float | None = None


class GridAssets(Inputs):
    """The transmission grid's asset value at each level, in €000."""

    upper: float = Field(alias="400_220")
    lower: float = Field(alias="110")

    @pydantic.model_validator(mode="before")
    @classmethod
    def _quoted(cls, data: Any) -> Any:
        # Without quotes, YAML reads these keys as the numbers 400220 and 110.
        names = {400220: "400_220", 110: "110"}
        if not isinstance(data, dict):
            return data
        return {names.get(key, key): value for key, value in data.items()}


class Staff(Inputs):
    """KOSTT's staff numbers, by which its shared costs are split."""

    transmission: float
    so: float
    mo: float


class SharedShares(Inputs):
    """Typed shares of the shared costs, in per cent. Transmission takes the rest."""

    so: float
    mo: float


class Transmission(Inputs):
    """The inputs of `transmission-charges`. Shared costs come on top of the three activities' own."""

    so_costs_keur: float
    loss_costs_keur: Amount
    ancillary_costs_keur: float
    mo_costs_keur: float
    network_costs_keur: float
    generation_transmission_gwh: float
    generation_distribution_gwh: float
    demand_gwh: float
    peak_400_220_mw: float
    peak_110_mw: float
    share_400_220_pct: float | None = None
    assets_keur: GridAssets | None = None
    shared_costs_keur: float | None = None
    staff: Staff | None = None
    shared_cost_share_pct: SharedShares | None = None


class UpperLevels(Inputs):
    """A figure for each of the two upper voltage levels."""

    high: float = Field(alias="35kv")
    medium: float = Field(alias="10kv")


class Levels(UpperLevels):
    """A figure for each voltage level of distribution."""

    low: float = Field(alias="04kv")


class Elements(Inputs):
    """Technical losses by network element, in MWh."""

    lines_35kv: Amount
    transformers_35_10kv: Amount
    lines_10kv: Amount
    transformers_10_04kv: Amount
    lines_04kv: Amount


class Distribution(Inputs):
    """The inputs of `distribution-charges`."""

    depreciation_keur: float
    return_keur: Amount
    om_fixed_keur: float
    om_variable_keur: float
    loss_price_eur_per_mwh: float
    billed_mwh: Levels
    coincident_peak_mw: Levels
    technical_losses_mwh: Elements = Field(serialization_alias="element_losses_mwh")
    commercial_losses_mwh: Amount = Field(serialization_alias="all_commercial_losses_mwh")
    commercial_loss_pct_of_billed: UpperLevels


class OpeningAsset(Inputs):
    """An asset that is in the base when the period starts."""

    value_keur: Amount
    remaining_years: Annotated[float, Field(gt=0, le=1000)]
    disposals_keur: dict[int, Amount] = Field(default_factory=dict, description="by year")


class Investment(Inputs):
    """A project. One that is not `in_service` earns in its year, and is then left out and taken back."""

    cost_keur: Amount
    life_years: Annotated[float, Field(gt=0, le=1000)]
    share_of_year: Annotated[float, Field(ge=0, le=1)]
    in_service: bool = True


class NetworkYear(Inputs):
    """The inputs of one year of `network-revenue`."""

    year: Annotated[int, Field(ge=1, le=9999)]
    hicp_pct: float
    loss_costs_keur: Amount
    licence_fee_keur: float
    unregulated_keur: float
    investments: list[Investment]
    fuel_keur: float = 0
    ancillary_costs_keur: float = 0
    other_pass_through_keur: float | None = None
    adjustment_keur: float | None = None
    interest_pct: float | None = None
    last_mar_keur: float | None = None
    last_actual_revenue_keur: float | None = None
    last_loss_outturn_keur: float | None = None
    last_loss_forecast_keur: float | None = None
    last_loss_incurred_keur: float | None = None
    loss_sharing_pct: float | None = None


class Network(Inputs):
    """The inputs of `network-revenue`."""

    last_om_keur: float
    efficiency_pct: float
    wacc_real_pct: float
    assets: list[OpeningAsset]
    years: Annotated[list[NetworkYear], Field(min_length=1, max_length=100)]


class Smoothing(Inputs):
    """The inputs of `smoothing`. `unsmoothed_keur` has one amount a year."""

    last_mar_keur: Positive
    unsmoothed_keur: Annotated[
        list[Annotated[float, Field(ge=0, strict=True)]], Field(min_length=1, max_length=100)
    ]
    discount_pct: float
    first_year_step_pct: float | None = None


# Names of 0.1.0
Price = WholesalePrice
