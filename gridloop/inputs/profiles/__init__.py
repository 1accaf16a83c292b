"""Load and renewables over time: from users' files, or from built-in shapes."""
