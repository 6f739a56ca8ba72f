"""A study's file, and whether it is stale."""
