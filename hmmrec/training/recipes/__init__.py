"""One recipe for each model."""
