"""How each library system writes its holdings and items into MARC."""
