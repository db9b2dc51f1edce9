"""Fitting, comparing and exploring copulas."""
