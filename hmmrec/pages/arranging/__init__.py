"""From passages that have been read to blocks in reading order."""
