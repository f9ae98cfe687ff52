"""Loading what models learn from."""
