"""Dependence through time: Markov products, chains and motions."""
