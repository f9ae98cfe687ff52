"""Made-up and distorted training data."""
