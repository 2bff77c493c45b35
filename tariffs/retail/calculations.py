from portal.calculations.calc import Kind
from tariffs.retail.calc import kinds

KINDS = [
    Kind("block-bill", kinds.BlockBill, kinds.block_bill),
    Kind("demand-charge", kinds.DemandCharge, kinds.demand_charge),
]
