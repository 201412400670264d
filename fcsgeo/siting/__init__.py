"""Layer 1: where the stations go."""
