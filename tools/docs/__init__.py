"""The commands that make the samples and pictures in the docs."""
