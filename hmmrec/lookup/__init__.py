"""Looking up one drawn symbol among all LaTeX commands."""
