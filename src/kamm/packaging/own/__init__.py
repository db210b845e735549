"""Users' own controllers in Python, and the FMUs made of them."""
