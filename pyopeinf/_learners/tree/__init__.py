"""Policies that are shallow trees: the class, its candidate splits, and the search."""
