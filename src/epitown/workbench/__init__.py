"""The live page of `epitown serve`."""
