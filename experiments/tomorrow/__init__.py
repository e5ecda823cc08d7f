"""One day's bids: the state that they start from, and the files that they go to."""
