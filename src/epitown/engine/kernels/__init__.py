"""The compiled step loop, and the arrays that it works in."""
