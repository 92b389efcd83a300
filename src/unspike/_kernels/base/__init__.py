"""What the other kernels share: memory, tasks for threads, and interpolation."""
