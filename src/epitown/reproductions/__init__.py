"""The papers' experiments, run again, and their claims put to the test."""
