"""The typed text of a PDF page, with its typeset formulas."""
