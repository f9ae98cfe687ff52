"""What every network is trained by: the loop, its optimiser, its batches and its checkpoints."""
