"""What everything else builds on: errors, notices, progress, settings, parts, results and formatting."""
