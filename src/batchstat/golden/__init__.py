"""Golden listings: checking decks against them, and saying what changed."""
