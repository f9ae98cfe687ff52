"""Answering formulas and checking working, with SymPy. `answer`, `process` and `calculation` do not import it.

`writing` settles what a reading says: marks, words, numerals, units and statements. `values` turns its tokens into
SymPy's objects, and `columns` does sums that are set out on paper. On these stand `answers` and `checking`. They run
in a `worker` process, which can be stopped.
"""
