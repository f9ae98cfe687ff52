"""What calls PDFium, in a process of its own. It imports nothing else of hmmrec's, so that it starts quickly."""


class Refused(Exception):
    """Why a file or a page cannot be read."""
