"""A result rests on the profiles in force by `PUBLICATIONS`, or on one build by `reliances_of_build`."""

from clp.profiles.safeguards.kinds import build_again, on_a_current_build, reliances_of_build
from clp.profiles.safeguards.sources import PUBLICATIONS

__all__ = ["PUBLICATIONS", "build_again", "on_a_current_build", "reliances_of_build"]
