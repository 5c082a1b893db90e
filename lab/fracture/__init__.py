"""Procedures for the materials lab."""
