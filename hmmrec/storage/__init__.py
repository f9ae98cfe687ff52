"""Files that hmmrec keeps: atomic writes, and model folders."""
