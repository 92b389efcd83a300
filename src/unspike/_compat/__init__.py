"""Code that exists only to keep earlier releases' programs, pickles and output files working."""
