"""Figures drawn for the terminal and for image files."""
