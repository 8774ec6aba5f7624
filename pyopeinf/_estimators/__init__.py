"""The estimators: which episodes fit the model, and which are scored."""
