"""From a page to its lines, words, formulas, figures and marks."""
