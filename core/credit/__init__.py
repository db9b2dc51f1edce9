"""Default losses of a loan book: the book, its models of dependence, their simulation and what follows from it."""
