"""Long columns of decimal numbers and of codes, and arithmetic on them."""
