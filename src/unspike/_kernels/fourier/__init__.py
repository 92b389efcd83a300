"""Tatum and Hurvich's four filters and cleaners."""
