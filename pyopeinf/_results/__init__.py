"""The results object: its summary, diagnostics, plots and storage."""
