"""Priors over layout trees."""
