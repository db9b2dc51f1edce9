"""What the kinds of validation and every kind's examiner share."""
