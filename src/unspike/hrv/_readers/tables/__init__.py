"""What a table's columns hold: intervals, beat times or samples."""
