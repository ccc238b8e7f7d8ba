"""One module per outside system. The server finds them through entry points."""
