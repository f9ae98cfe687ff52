"""From a file to a document, page by page."""
