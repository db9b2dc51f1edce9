"""The study: its file, its fingerprints, running and verifying it."""
