"""Reels, labels, spill directories and blocks of rows."""
