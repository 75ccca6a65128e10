"""A plan's figures, and the words in which every output gives them."""
