"""The site's frame, and what every app stands on."""
