"""Small helpers that hold none of the design: tables, output files, versions and controls."""
