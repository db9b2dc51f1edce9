"""Volatility filters and tests of serial dependence."""
