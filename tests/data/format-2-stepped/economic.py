"""A dispatcher: equal incremental costs, with a limit on each unit's move between dispatches.

gridloop run ieee39-4h --set operator.dispatch=economic:Economic --set operator.options.move_mw=60
"""

import numpy as np
from scipy.optimize import brentq


class Economic:
    def __init__(self, settings):
        self.move_mw = settings.options.get("move_mw", np.inf)
        self.last_mw = {}

    def dispatch(self, outlook):
        units = outlook.generators[outlook.generators.in_service]
        low, high = units.p_min_mw, units.p_max_mw
        if self.last_mw:
            last = units.index.map(self.last_mw)
            low, high = np.maximum(low, last - self.move_mw), np.minimum(high, last + self.move_mw)

        def outputs(price):
            return ((price - units.cost_linear) / (2 * units.cost_quadratic)).clip(low, high)

        wanted_mw = np.clip(outlook.net_load_mw + outlook.losses_mw, low.sum(), high.sum())
        plan = outputs(brentq(lambda price: outputs(price).sum() - wanted_mw, -1e6, 1e6))
        self.last_mw = plan.to_dict()
        return plan

    def save(self):
        return self.last_mw

    def restore(self, saved):
        self.last_mw = saved
