"""One layout, and its three renderers: text, SVG and LaTeX."""
