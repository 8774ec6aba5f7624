"""Constants of a policy that keeps within a budget."""

PRICE_TIE = 1e-7
"""An effect within this share of the price equals it. That is well above rounding error, so every
program that applies a rule finds the same ties, and well below any difference that data show."""
TREE_MISMATCH = 0.1
"""A tree whose treated share misses the budget by more than this part of it may have the wrong
leaves, so a second price is tried."""
ROUNDING_OF_A_SHARE = 1e-12
"""Shares treated that are closer than this differ by rounding error alone."""
EFFECT_REGROWTH = 1.5
"""The mean effect enters the gain over random only times a small error in the share treated. So an
ordering works it out again only once the training decisions have grown so much."""
