"""What every method shares: checks, arrays in and out, results, threads and errors."""
