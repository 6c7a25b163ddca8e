"""The tables that several programs print."""
