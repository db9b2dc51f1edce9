"""Extreme value tails of one variable, and return periods."""
