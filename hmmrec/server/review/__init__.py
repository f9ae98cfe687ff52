"""`hmmrec review`: the pages of some files, the questions about them, and the routes by which they are corrected."""
