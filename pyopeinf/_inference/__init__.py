"""Scores to intervals. Nothing here knows of decision processes."""
