"""Regular vines: many variables joined by a pair copula on each edge of a series of trees."""
