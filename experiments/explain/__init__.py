"""One day of a run, as a page: prices, bids, delivery, money and limits."""
