"""The builders that fixtures/write_results.py imports from here. Tests use `builders.trials`."""

from builders.trials import from_labelled, labelled_frame

__all__ = ["from_labelled", "labelled_frame"]
