"""What is kept between runs: readings of pages, the corrections of the user, and which documents were written."""
