"""Routes of transmission: each adds its part to the force of infection."""
