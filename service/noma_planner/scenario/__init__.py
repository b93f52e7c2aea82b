"""What a request means: its schema, units, link budget and warnings."""
