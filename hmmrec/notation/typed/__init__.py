"""What a user types, as a line of a document. It keeps its text, fonts and groups, and can do nothing but draw."""
