"""Procedures for propellers and powering."""
