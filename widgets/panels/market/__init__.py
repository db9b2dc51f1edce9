"""Market risk."""
