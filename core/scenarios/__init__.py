"""Scenarios of a whole book: their moves, how often it loses as much, and the ways in which it could."""
