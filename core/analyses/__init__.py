"""One module for each kind of analysis: its settings, fit and evaluation."""
