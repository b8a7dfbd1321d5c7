"""The paper's network in Brian2 (C++ standalone, one thread). Runs in Brian2's own environment.

Reads a JSON job from the first line of its input, and answers each further line with one run. The
time is the one that the compiled program reports for its main loop, so compilation is left out.
"""

import json
import sys
import tempfile

import brian2 as b2
import numpy as np

EQUATIONS = """
dv/dt = (120*m**3*h*(50 - v) + 36*n**4*(-77 - v) + 0.3*(-54.387 - v) - G*v) / ms : 1
dm/dt = ((1 - m)*(0.1*v + 4)/(1 - exp(-0.1*v - 4)) - m*4*exp(-(v + 65)/18)) / ms : 1
dh/dt = ((1 - h)*0.07*exp(-(v + 65)/20) - h/(1 + exp(-3.5 - 0.1*v))) / ms : 1
dn/dt = ((1 - n)*(0.01*v + 0.55)/(1 - exp(-0.1*v - 5.5)) - n*0.125*exp(-(v + 65)/80)) / ms : 1
dG/dt = (H - G/0.5) / ms : 1
dH/dt = -H / (3*ms) : 1
"""


def build(job: dict, folder: str) -> b2.SpikeMonitor:
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.defaultclock.dt = job["dt_ms"] * b2.ms
    b2.seed(0)
    size, couplings = job["neurons"], np.array(job["couplings"])
    offsets = size * np.arange(len(couplings))[:, None]

    # All the networks are one group, which is the fastest way to run them in Brian2.
    group = b2.NeuronGroup(
        size * len(couplings),
        EQUATIONS,
        method=job["method"],
        threshold="v >= -50",
        refractory="v >= -50",
    )
    group.v, group.m, group.h, group.n = -65, 0.0529324853, 0.5961207535, 0.3176769141
    synapses = b2.Synapses(group, group, "S : 1", on_pre="H_post += S")
    synapses.connect(i=(offsets + job["pre"]).ravel(), j=(offsets + job["post"]).ravel())
    synapses.S = np.repeat(couplings, len(job["pre"]))
    spikes = b2.SpikeMonitor(group, record="events" in job)
    network = b2.Network(group, synapses, spikes)
    if "events" in job:
        # One source for each event, since a source can fire only once in a step.
        neuron, time_ms = job["events"]
        source = b2.SpikeGeneratorGroup(len(neuron), range(len(neuron)), time_ms * b2.ms)
        drive = b2.Synapses(source, group, on_pre="H_post += 0.1")
        drive.connect(i=np.tile(range(len(neuron)), len(couplings)), j=(offsets + neuron).ravel())
        network.add(source, drive)
    else:
        network.add(b2.PoissonInput(group, "H", 1, 100 * b2.Hz, weight=0.1))
    network.run(job["duration_ms"] * b2.ms)
    b2.device.build(directory=folder, run=False, with_output=False)
    return spikes


def serve(folder: str) -> None:
    spikes = build(json.loads(sys.stdin.readline()), folder)
    for _ in sys.stdin:
        b2.device.run(with_output=False)
        answer = {"wall_s": b2.device._last_run_time, "count": int(spikes.num_spikes)}
        if spikes.record:
            answer |= {"neuron": spikes.i[:].tolist(), "time_ms": (spikes.t / b2.ms).tolist()}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        serve(scratch)
