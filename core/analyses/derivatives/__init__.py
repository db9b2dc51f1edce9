"""The settings, words and pictures of the kinds `basket`, `default_times` and `process`."""
