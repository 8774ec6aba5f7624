"""The question, the episodes that fit and those that are scored, and their scores."""
