"""The quarter's cycle: the overview of a study, and rolling it forward to a new date."""
