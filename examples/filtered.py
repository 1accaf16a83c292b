"""The built-in law for a unit that generates, with a low-pass filter on the measured speed."""

import math


class Filtered:
    def __init__(self, settings):
        self.k, self.speed = settings.gain, 0.0
        self.memory = math.exp(-settings.sample_s / settings.options.get("filter_s", 0.02))

    def command(self, time_s, state, reference):
        k = self.k
        self.speed = self.memory * self.speed + (1 - self.memory) * state.speed_rad_s
        e_fd = reference.e_fd_pu + k.k_e * (state.e_prime_pu - reference.e_prime_pu)
        if k.k_voltage or k.k_accel:
            e_fd += k.k_voltage * (state.v_pu - reference.v_pu)
            e_fd += k.k_accel * (state.torque_pu - state.p_pu)
        t_r = reference.torque_pu + k.k_delta * (state.delta_rad - reference.delta_rad)
        t_r += k.k_omega * self.speed + k.k_torque * (state.torque_pu - reference.torque_pu)
        return e_fd, t_r

    def save(self):
        return self.speed

    def restore(self, saved):
        self.speed = saved
