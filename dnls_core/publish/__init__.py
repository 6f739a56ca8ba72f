"""What the book's notebooks import: profiles, tables, sliders and verdicts."""
