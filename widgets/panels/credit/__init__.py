"""The page of a `credit` analysis."""
