"""Plain data that a fit hands to its results, and that is saved with them."""
