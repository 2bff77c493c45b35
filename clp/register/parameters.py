from clp.register.calc.groups import SMALLEST_SAMPLED_KWH
from portal.parameters.models import Parameter
from portal.text import msg

SMALLEST_SAMPLED = Parameter(
    "profiles.smallest-sampled",
    msg("Customers up to this annual energy enter no sample or characteristic profile"),
    "kWh",
    "Art. 9",
    SMALLEST_SAMPLED_KWH,
    minimum=0,
    maximum=50_000,
)
