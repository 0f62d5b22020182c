"""All that knows of infection: derived thresholds, and the lab for coverage functions."""
