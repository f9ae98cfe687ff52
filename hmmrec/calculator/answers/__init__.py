"""Answering the lines of a formula: values, solutions and plots."""
