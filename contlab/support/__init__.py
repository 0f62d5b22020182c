"""Small things that every layer uses: errors, progress, worker processes."""
