"""The pieces of the `operational` analysis."""
