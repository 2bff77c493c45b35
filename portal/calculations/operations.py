from portal.accounts.models import User
from portal.calculations.calc import Inputs, Result
from portal.calculations.models import Calculation
from portal.version import code_version


def store(user: User | None, kind: str, inputs: Inputs, result: Result) -> Calculation:
    """Keep a result for good, with its inputs and the version of the code that made it."""
    return Calculation.objects.create(
        user=user,
        kind=kind,
        inputs=inputs.model_dump(mode="json", by_alias=True, exclude_none=True),
        outcome=result.to_json(),
        code_version=code_version(),
    )
