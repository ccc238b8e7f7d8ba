"""The Z39.50 wire format, shared by the server and the client."""
