"""Checks on the analyses of a study. These kinds, unlike all others, may name analyses in their settings."""
