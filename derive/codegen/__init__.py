"""The generated Python module: `module` assembles it, and `graph` fills it for a graph model."""
