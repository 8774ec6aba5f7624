"""Users' policies, states and tables to arrays over the codes."""
