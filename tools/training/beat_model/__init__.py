"""The examples and the loss of the network that classifies intervals."""
