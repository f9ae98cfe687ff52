"""A page as the calculator meets it: cut into problems, whose lines are answered and checked."""
