"""The web page and its charts."""
