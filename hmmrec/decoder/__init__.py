"""From a line of ink to ranked readings with probabilities."""
