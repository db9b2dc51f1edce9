"""Extreme value theory and stress tests: how often a move, or several together, happens."""
