"""The settings, fits and results of market risk and its backtest."""
