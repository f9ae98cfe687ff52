"""Searching notes for words and formulas, through all the ways in which they may be read."""
