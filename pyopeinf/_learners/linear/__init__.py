"""The learner that is linear in a basis of the state."""
