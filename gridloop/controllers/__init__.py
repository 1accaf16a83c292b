"""The gains of the laws, and the controllers that apply them."""
