"""Frames and arrays to episodes, policies to tables, and every check of input."""
