"""A result as one page of HTML, to send to a colleague."""
