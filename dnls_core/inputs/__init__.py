"""Check what a user passes, and put values and times onto their grids."""
