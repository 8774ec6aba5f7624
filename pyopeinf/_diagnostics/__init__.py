"""Checks of a fit against its data: numbers, and what to say of them."""
