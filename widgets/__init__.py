"""Everything the user sees. Widgets compute no statistics."""
