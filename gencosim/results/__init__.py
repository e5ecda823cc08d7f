"""What a backtest leaves: records, tables and plots."""
