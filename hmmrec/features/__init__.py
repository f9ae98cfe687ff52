"""What the models see of the ink: frames, pair geometry and glyphs."""
