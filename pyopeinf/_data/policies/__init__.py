"""Users' policies, states and tables are read here as arrays over the codes."""
