"""The Drink Less trial, real and simulated."""
