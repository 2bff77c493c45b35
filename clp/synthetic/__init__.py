"""A synthetic Kosovo, for the demo, tests and benchmarks. Nothing here is a real customer or a measurement.

Every value depends only on the customer and the time, so any periods asked for fit together.

    customers = register()                                   # as a register file, with `group`
    load_kwh(customer, start, end, minutes=60)               # one row of it, over UTC instants
    population_kwh(customers, start, end)                    # the sum of many, hourly
    temperature_c(instants, district)
    readings_csv(customers, start, end, minutes=15)          # a meter file, with gaps
"""

from clp.synthetic.customers import DISTRICTS, register, register_csv
from clp.synthetic.loads import load_kwh, population_kwh, readings_csv
from clp.synthetic.weather import temperature_c

__all__ = [
    "DISTRICTS",
    "load_kwh",
    "population_kwh",
    "readings_csv",
    "register",
    "register_csv",
    "temperature_c",
]
