"""The page of operational risk."""
