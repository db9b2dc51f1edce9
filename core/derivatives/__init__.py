"""Prices that depend on dependence: baskets, tranches and default times."""
