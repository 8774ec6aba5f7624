"""The constants that move a number or a warning, each with its reason."""
