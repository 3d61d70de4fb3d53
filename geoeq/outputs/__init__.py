"""Maps, plots, files and graphs, made from plain frames."""
