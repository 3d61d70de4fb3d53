"""What the user describes, checked once. Nothing here touches files or the solver."""
