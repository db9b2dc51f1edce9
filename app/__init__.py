"""Entry point, command line and main window: wiring only."""
