"""Loss distributions, positions, contributions and bounds."""
