"""Spatial relations, the grammar, and the k best trees."""
