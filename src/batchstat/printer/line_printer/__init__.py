"""The listing: pages, tables and plots made of characters."""
