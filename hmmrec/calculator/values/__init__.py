"""From tokens to SymPy values, and from values to LaTeX."""
