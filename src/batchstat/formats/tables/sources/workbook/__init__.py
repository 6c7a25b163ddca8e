"""Workbooks. calamine reads their values, and the modules here find what it does not tell."""
