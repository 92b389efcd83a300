"""The verdicts on intervals, and their repairs."""
