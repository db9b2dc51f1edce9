"""Seeded block simulation and risk measures."""
