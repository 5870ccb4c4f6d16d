"""What is checked once the town is known, before any run."""
