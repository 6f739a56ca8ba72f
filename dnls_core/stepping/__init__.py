"""One run in equal steps: its arguments, loop, output, monitoring and checkpoints."""
