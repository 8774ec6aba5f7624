"""Compiled loops: arrays in, arrays out. They trust their input, which `_data` has checked."""
