"""Single symbols: looking one up, and profiles of how a writer draws them."""
