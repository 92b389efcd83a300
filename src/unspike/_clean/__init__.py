"""`clean`, the default outlier remover."""
