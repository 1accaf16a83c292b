"""An AGC law: the integral of a smoothed control error, with a proportional term.

gridloop run ieee39-day --set duration_s=3600 --set control.agc.law=smoothed_agc:Smoothed
"""

import math


class Smoothed:
    def __init__(self, settings):
        self.memory = math.exp(-settings.period_s / settings.options.get("smoothing_s", 8))
        self.proportional = settings.options.get("proportional", 0.3)
        self.integral = settings.period_s / settings.restore_s
        self.ace_mw = 0.0

    def regulate(self, area):
        before_mw = self.ace_mw
        self.ace_mw = self.memory * before_mw + (1 - self.memory) * area.ace_mw
        # Starting from what the units could take keeps the integral from winding up.
        change_mw = self.integral * self.ace_mw + self.proportional * (self.ace_mw - before_mw)
        return area.regulation_mw - change_mw

    def save(self):
        return self.ace_mw

    def restore(self, saved):
        self.ace_mw = saved
