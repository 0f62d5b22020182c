"""Figures, tables, the HTML page and stored results."""
