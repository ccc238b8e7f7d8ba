"""Where members' records come from."""
