"""The pad in real browsers, against ``hmmrec serve``, with pen and touch events replayed through the browser."""
