"""Decision processes with known values, and Monte Carlo studies on them."""
