"""The optimization model behind the built-in strategies. Nothing here is public."""
