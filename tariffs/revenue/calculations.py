from portal.calculations.calc import Kind
from tariffs.revenue.calc import cases, kinds
from tariffs.revenue.calc.extraordinary import ExtraordinaryEvent, extraordinary_review

KINDS: list[Kind] = [
    Kind("supplier-revenue", cases.Supplier, kinds.supplier_revenue),
    Kind("wholesale-price", cases.WholesalePrice, kinds.wholesale_price),
    Kind("transmission-charges", cases.Transmission, kinds.transmission_charges),
    Kind("distribution-charges", cases.Distribution, kinds.distribution_charges),
    Kind("network-revenue", cases.Network, kinds.network_revenue),
    Kind("smoothing", cases.Smoothing, kinds.smoothing),
    Kind("extraordinary-review", ExtraordinaryEvent, extraordinary_review),
]
