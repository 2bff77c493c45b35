from clp.settlement.calc import case
from portal.calculations.calc import Kind

KINDS = [Kind("settlement", case.Settlement, case.calculate)]
