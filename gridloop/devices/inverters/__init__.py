"""The parts of a grid-following plant: converters, electrical controls and plant controllers."""
