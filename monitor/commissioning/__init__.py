"""Setting a site up: a first site file, and trials of its connections and signals."""
