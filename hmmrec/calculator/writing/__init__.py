"""What is written, before it has a value: marks, words, numerals, units and statements. Nothing here needs SymPy."""
