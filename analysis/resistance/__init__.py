"""Resistance, form factor and extrapolation to the ship."""
