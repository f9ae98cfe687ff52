"""Finding the lines, figures and marks of a page, in strokes or in pixels."""
