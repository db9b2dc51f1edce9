"""The joint model of margins, copula and filters: fitting, sampling and conditioning."""
