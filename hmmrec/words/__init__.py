"""Reading words: letter scores from a network, under a lexicon and a word prior."""
