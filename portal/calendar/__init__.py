"""Holiday calendars, day types and local clocks."""
