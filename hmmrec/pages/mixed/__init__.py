"""What a page shows besides its own writing: typed text, pasted pictures and an app's additions."""
