"""Missing outcomes and dropout, which are taken as missing at random given what was recorded."""
