"""What the outputs that speak HTTP have in common."""
