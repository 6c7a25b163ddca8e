"""Linear algebra for least squares, exact or refined to many digits."""
