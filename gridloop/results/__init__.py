"""A run's folder: writing it, opening it and reporting on it."""
