"""A copy of a study to hand out: its results, without its source rows and without the names in them."""
