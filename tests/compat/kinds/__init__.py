"""Makers of seeded cases. Each takes a random generator and gives the files of one folder."""
