"""Open water, self-propulsion and powering."""
