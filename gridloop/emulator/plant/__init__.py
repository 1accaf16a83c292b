"""The plant as Python sees it: laying out its arrays, switching it, and reading it."""
