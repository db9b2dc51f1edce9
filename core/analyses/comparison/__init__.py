"""The pieces of the `copula_fit` kind."""
