"""Figures for print: black and grey only, and the same bytes for the same input."""
