"""Response surfaces: their stationary points, axes and paths."""
