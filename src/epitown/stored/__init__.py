"""What users keep: worlds, scenarios, manifests and checkpoints, and their migrations."""
