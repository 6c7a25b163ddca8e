"""The algebra of plans: aliases, effects in finite fields, constructions and searches."""
