"""A report out: the listing, JSON and the other outputs. Nothing here knows a program."""
