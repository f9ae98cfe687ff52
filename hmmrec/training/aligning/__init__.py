"""Aligning corpora of pages and of pictures, and turning the alignments into what each network learns from."""
