"""The routes that only the pad uses: reading a page as it is written, answering and checking it, and exporting it."""
