"""Small helpers that hold none of the design: tables, files, the cache, progress and so on."""
