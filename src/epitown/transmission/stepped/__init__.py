"""Routes that the engine works out as it steps: loads, proximity, fomites and household exposure."""
