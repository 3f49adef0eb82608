"""Results to tables, JSON, files and figures."""
