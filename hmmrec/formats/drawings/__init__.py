"""From what a page paints to what was written on it: without paper, highlights and erasures, as centre lines."""
