"""How a day is run: the clock, the market stages, delivery and the ledger."""
