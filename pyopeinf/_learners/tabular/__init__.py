"""The learner for discrete states."""
