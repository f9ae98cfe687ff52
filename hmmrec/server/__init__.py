"""The HTTP API, and the pad that it serves. Needs the ``serve`` extra."""
