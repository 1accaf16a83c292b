"""The HTML pages of runs, and the parts from which every other page is made too."""
