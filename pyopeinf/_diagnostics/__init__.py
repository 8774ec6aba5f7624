"""The checks of a fit against its data, and the notes and warnings that they give."""
