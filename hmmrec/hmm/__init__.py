"""Symbol models, and the search that segments and classifies together."""
