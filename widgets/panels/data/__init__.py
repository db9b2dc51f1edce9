"""Datasets, and the first look at them."""
