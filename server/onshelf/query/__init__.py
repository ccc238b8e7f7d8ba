"""One query tree, and its translations from and to CQL and RPN."""
