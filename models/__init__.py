"""The open study, its undo history, the Qt item models and the job runner."""
