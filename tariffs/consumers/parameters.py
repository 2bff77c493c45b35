from portal.parameters.models import Parameter
from portal.text import msg

LEAST_COVERAGE = Parameter(
    "consumers.least-coverage",
    msg("Share of hours that makes a meter's year full, for type consumers and impact"),
    "%",
    msg("Type consumer method"),
    98,
    minimum=50,
    maximum=100,
)
