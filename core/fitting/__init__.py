"""Estimators, standard errors, goodness of fit and model selection."""
