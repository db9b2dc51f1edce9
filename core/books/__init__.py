"""Books of positions: reading them, finding their market data, and revaluing them."""
