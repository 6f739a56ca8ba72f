"""Measure and control the error, by running a problem more than once."""
