"""Turns the model into one `Problem` of arrays."""
