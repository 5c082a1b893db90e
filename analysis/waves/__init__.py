"""Waves, responses and strip theory."""
