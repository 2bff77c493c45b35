from clp.settlement.desk.finding import search
from clp.settlement.desk.guide import steps
from clp.settlement.desk.panels import PANELS

__all__ = ["PANELS", "search", "steps"]
