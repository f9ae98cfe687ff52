"""What ink is wrapped in: archives, XML and JSON. Nothing here knows of strokes."""
