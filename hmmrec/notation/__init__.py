"""Symbols and layout trees, and the notations that spell them."""
