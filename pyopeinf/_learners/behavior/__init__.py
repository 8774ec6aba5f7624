"""Models of an unknown behavior, and of the mean reward, which are cross-fitted once."""
