"""The parts of the `stress` kind."""
