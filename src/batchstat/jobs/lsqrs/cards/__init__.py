"""LSQRS's punched cards: reading them, and saying the same in statements."""
