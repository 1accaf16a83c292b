"""The page that `gridloop demo` serves, in a process of its own."""
