"""Tables in, one checked and immutable Network out."""
