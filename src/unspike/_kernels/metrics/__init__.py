"""HRV metrics for spans of beats."""
