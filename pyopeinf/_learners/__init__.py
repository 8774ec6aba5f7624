"""Episodes to the optimal Q-function, and to a given policy's Q-function and ratio."""
