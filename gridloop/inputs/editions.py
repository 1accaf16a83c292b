"""The editions of the rules by which inputs are read.

A stored run must go on with the grid, the models and the profiles that it began with. So where
a correction would give it other ones, the reader keeps the old rule for the earlier editions.
Editions 1 and 2 are those of the releases that wrote the formats 1 and 2. From format 3 on,
a run's folder holds its inputs as they were understood, and only a deployment needs its edition.
"""

EDITION = 3
