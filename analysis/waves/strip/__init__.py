"""Heave and pitch in head waves by strip theory, from a table of offsets."""
