"""HUMAT."""
