"""Short records of arrays and of code, by which studies and checkpoints notice a change."""
