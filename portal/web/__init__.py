"""Pages. A view parses, calls one service, and renders or redirects."""
