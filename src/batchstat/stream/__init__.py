"""Control cards into jobs and steps, and the running of them."""
