"""The algebra of factorial plans: aliases of two-level fractions, and effects in finite fields."""
