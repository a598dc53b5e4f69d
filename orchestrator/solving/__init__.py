"""The way of a solve, from the model as the user gave it to the result."""
