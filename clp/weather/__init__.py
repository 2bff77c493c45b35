"""Weather data, temperature response and forecasts."""
