from losses.calc.actual import EnergyBalance, actual_losses
from losses.calc.components import Components, loss_components
from losses.calc.cost import Outturn, loss_cost
from losses.calc.normative import History, normative_losses
from portal.calculations.calc import Kind

KINDS = [
    Kind("actual-losses", EnergyBalance, actual_losses),
    Kind("loss-components", Components, loss_components),
    Kind("normative-losses", History, normative_losses),
    Kind("loss-cost", Outturn, loss_cost),
]
