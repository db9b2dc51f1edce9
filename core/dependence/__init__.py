"""Dependence measured on a sample."""
