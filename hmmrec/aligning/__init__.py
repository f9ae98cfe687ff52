"""Forced alignment of whole pages: finding each line, word, formula and symbol of a transcription in its ink."""
