"""How the best ratio answers to each parameter."""
