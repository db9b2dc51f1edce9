"""Return periods of scenarios and failure areas."""
