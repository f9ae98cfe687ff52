"""Pen strokes: their type, their cleaning and their readers."""
