"""What a stored world holds, and the checks that it passes before a kernel sees it."""
