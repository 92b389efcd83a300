"""The classes on intervals, and their repairs."""
