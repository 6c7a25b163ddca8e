"""A first deck for a table that the user already has."""
