"""Adding up the risks of a firm: each one's loss in a year, and their sum under a copula."""
