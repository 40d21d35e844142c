"""A simulated mine and its hardware."""
