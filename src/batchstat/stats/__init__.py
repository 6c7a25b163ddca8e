"""Statistics that know nothing of decks or pages."""
