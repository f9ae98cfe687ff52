"""The pad in real Chromium, against ``hmmrec serve``, with pen and touch events replayed through the browser."""
