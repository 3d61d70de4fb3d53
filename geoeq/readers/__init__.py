"""Files, graphs and frames in; model objects out. One module a format."""
