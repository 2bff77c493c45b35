"""Pages of the weather, the temperature response and the forecasts."""
