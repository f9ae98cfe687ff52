"""Every way to read the lines of a page, and the choice among them."""
