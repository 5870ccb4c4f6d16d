"""What happens in a run between stretches of the compiled loop, mostly at midnight."""
