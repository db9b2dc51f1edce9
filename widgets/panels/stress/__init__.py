"""The pages of tail fits and stress tests."""
