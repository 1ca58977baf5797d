"""History through the same two machines as a worker."""
