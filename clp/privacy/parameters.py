from portal.parameters.models import Parameter
from portal.text import msg

RETENTION_YEARS = Parameter(
    "privacy.retention-years",
    msg("Personal data are kept after a customer has left"),
    msg("years"),
    "Art. 14.1",
    10,
    minimum=1,
    maximum=100,
    whole=True,
)
