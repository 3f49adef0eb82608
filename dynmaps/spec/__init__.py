"""Text to `System`: YAML, expressions and validation."""
