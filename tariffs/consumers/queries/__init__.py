"""What other apps read.

for stored in approved_models():
    profile_kwh = model_of(stored).active.profile(year_from(first_day))
"""

from tariffs.consumers.queries.readings import full_years, privacy_limits, year_from
from tariffs.consumers.queries.types import approved_models, model_of

__all__ = ["approved_models", "full_years", "model_of", "privacy_limits", "year_from"]
