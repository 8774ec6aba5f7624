"""The learner that pools many columns, each shrunk as far as the evidence asks."""
