"""Corpora, augmentation, synthesis and one trainer per model. The only user of PyTorch."""
