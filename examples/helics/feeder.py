"""A distribution feeder as a HELICS federate. Its load follows the voltage, and steps at 5 s."""

import sys

import helics as h

PERIOD_S, DURATION_S = 0.1, 30

info = h.helicsCreateFederateInfo()
h.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
h.helicsFederateInfoSetCoreInitString(info, "--loglevel=error")
h.helicsFederateInfoSetBroker(info, sys.argv[1] if sys.argv[1:] else "127.0.0.1")
h.helicsFederateInfoSetFlagOption(info, h.HELICS_FLAG_UNINTERRUPTIBLE, True)
feeder = h.helicsCreateValueFederate("feeder", info)
load = h.helicsFederateRegisterGlobalTypePublication(feeder, "feeder/load", "complex", "MW")
voltage = h.helicsFederateRegisterSubscription(feeder, "gridloop/bus/5/v_pu")

h.helicsFederateEnterExecutingMode(feeder)
first_pu = h.helicsInputGetDouble(voltage)
for step in range(1, round(DURATION_S / PERIOD_S)):
    time_s = h.helicsFederateRequestTime(feeder, step * PERIOD_S)
    demand_mva = 90 + 30j if time_s < 5 else 110 + 35j
    drawn_mva = demand_mva * h.helicsInputGetDouble(voltage) / first_pu
    h.helicsPublicationPublishComplex(load, drawn_mva.real, drawn_mva.imag)
h.helicsFederateDisconnect(feeder)
