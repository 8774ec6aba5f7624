"""Run many pieces of work, on threads or through joblib, with a progress bar."""
