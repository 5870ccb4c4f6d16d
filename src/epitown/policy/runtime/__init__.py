"""From a tree of policies to the rules in force on each day of a run."""
