"""Tables: `cells` reads CSV, `spreadsheet` writes it, and `markup` writes Markdown and LaTeX."""
