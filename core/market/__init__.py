"""Portfolio losses from market moves."""
