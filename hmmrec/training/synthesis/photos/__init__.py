"""Synthetic photographs of formulas, lines and pages."""
