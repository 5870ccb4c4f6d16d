"""The two ways to simulate a scenario: as individuals, or as a metapopulation."""
