"""Procedures for resistance tests."""
