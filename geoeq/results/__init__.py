"""The answer to an assignment, in the user's own ids and frames."""
