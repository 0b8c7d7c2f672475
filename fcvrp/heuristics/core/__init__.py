"""What all searches share: their data, their randomness and their cooling."""
