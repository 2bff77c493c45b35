from tariffs.reviews.cases import costs, extraordinary, input_values, revenue, substitution

__all__ = ["costs", "extraordinary", "input_values", "revenue", "substitution"]
