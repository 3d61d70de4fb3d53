"""Work made of several assignments."""
