"""What the pages of a document say about one another. None of it needs a network."""
