"""Procedures for waves and seakeeping."""
