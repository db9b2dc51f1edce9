"""One folder for each kind of analysis, named by its key."""
