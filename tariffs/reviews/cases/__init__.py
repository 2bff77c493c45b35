"""The tariff procedures. Importing them registers them."""

from tariffs.reviews.cases import costs, extraordinary, input_values, recorded, revenue, substitution

__all__ = ["costs", "extraordinary", "input_values", "recorded", "revenue", "substitution"]
