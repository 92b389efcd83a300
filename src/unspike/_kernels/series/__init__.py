"""`clean`, and the toolbox's loops."""
