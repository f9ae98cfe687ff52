"""The networks that look at pixels, and what they learn from."""
