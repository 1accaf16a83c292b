"""A controller that uses nothing of gridloop: python wire_controller.py FOLDER/controller-1"""

import sys
import tomllib
from pathlib import Path

import msgpack
import zmq

folder = Path(sys.argv[1])
node = tomllib.loads((folder / "node.toml").read_text())
k, socket = node["gain"], zmq.Context().socket(zmq.DEALER)
socket.curve_secretkey = (folder / "secret.key").read_bytes()
socket.curve_publickey = (folder / "public.key").read_bytes()
socket.curve_serverkey = node["plant_key"].encode()
socket.linger, socket.rcvtimeo = 0, 60_000
socket.connect(node["address"])
ramp = {}


def send(kind, **fields):
    socket.send(msgpack.packb({"v": 1, "type": kind, **fields}))


def reference(time_s):
    done = min((time_s - ramp["began_s"]) / ramp["ramp_s"], 1) if ramp["ramp_s"] else 1
    return [a + done * (b - a) for a, b in zip(ramp["origin"], ramp["target"], strict=True)]


send("hello", generator=node["generator"])
while (m := msgpack.unpackb(socket.recv()))["type"] != "stop":
    if m["type"] in ("welcome", "adjust"):
        ramp = m["ramp"]
        for end in "origin", "target":
            ramp[end].append(ramp.get(f"{end}_v_pu", 0))
    elif m["type"] == "setpoint":
        if m["sequence"] > ramp["sequence"]:
            ramp |= {"origin": reference(m["time_s"]), "target": [*m["target"], m.get("v_pu", 0)]}
            ramp |= {"began_s": m["time_s"], "sequence": m["sequence"]}
        send("ack", id=m["id"])
    elif m["type"] == "measure":
        delta, w, e_prime, torque = m["state"]
        delta_ref, e_prime_ref, torque_ref, e_fd_ref, v_ref = reference(m["time_s"])
        t_r = torque_ref + k["k_delta"] * (delta - delta_ref) + k["k_omega"] * w
        t_r += k["k_torque"] * (torque - torque_ref) + ramp.get("regulation_pu", 0)
        e_fd = e_fd_ref + k["k_e"] * (e_prime - e_prime_ref)
        e_fd += k.get("k_voltage", 0) * (m.get("v_pu", 0) - v_ref)
        e_fd += k.get("k_accel", 0) * (torque - m.get("p_pu", 0))
        send("command", id=m["id"], e_fd=e_fd, t_r=t_r)
    elif m["type"] == "save":
        send("saved", id=m["id"])
