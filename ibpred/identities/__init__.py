"""Linear relations among integrals."""
