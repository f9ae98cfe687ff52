"""Pen strokes: their type and their cleaning."""
