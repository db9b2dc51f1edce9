"""The published cases, and for each field of risk the recipes that recompute them."""
