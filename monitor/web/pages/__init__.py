"""The dashboard's pages. They are written here, and the browser only patches them in."""
