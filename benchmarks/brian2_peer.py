"""Networks in Brian2 (C++ standalone, one thread). Runs in Brian2's own environment.

Reads a JSON job from the first line of its input, and answers each further line with one run. The
time is the one that the compiled program reports for its main loop, so compilation is left out.
"""

import json
import sys
import tempfile

import brian2 as b2
import numpy as np

# Each has its threshold and starting state. I is the synaptic current.
CLASSIC = """
dv/dt = (120*m**3*h*(50 - v) + 36*n**4*(-77 - v) + 0.3*(-54.387 - v) + I) / ms : 1
dm/dt = ((1 - m)*(0.1*v + 4)/(1 - exp(-0.1*v - 4)) - m*4*exp(-(v + 65)/18)) / ms : 1
dh/dt = ((1 - h)*0.07*exp(-(v + 65)/20) - h/(1 + exp(-3.5 - 0.1*v))) / ms : 1
dn/dt = ((1 - n)*(0.01*v + 0.55)/(1 - exp(-0.1*v - 5.5)) - n*0.125*exp(-(v + 65)/80)) / ms : 1
"""
TRAUB_MILES = """
dv/dt = (100*m**3*h*(50 - v) + 30*n**4*(-90 - v) + 0.05*(-60 - v) + I) / ms : 1
dm/dt = ((1 - m)*1.28/exprel(-(v + 50)/4) - m*1.4/exprel((v + 23)/5)) / ms : 1
dh/dt = ((1 - h)*0.128*exp(-(v + 46)/18) - h*4/(1 + exp(-(v + 23)/5))) / ms : 1
dn/dt = ((1 - n)*0.16/exprel(-(v + 48)/5) - n*0.5*exp(-(v + 53)/40)) / ms : 1
"""
WANG_BUZSAKI = """
dv/dt = (35*m**3*h*(55 - v) + 9*n**4*(-90 - v) + 0.1*(-65 - v) + I) / ms : 1
m = 1 / (1 + 4*exp(-(v + 60)/18)*exprel(-(v + 35)/10)) : 1
dh/dt = 5*((1 - h)*0.07*exp(-(v + 58)/20) - h/(1 + exp(-(v + 28)/10))) / ms : 1
dn/dt = 5*((1 - n)*0.1/exprel(-(v + 34)/10) - n*0.125*exp(-(v + 44)/80)) / ms : 1
"""
RECEPTORS = """
I = current - G*v + Gi*(-75 - v) : 1
current : 1 (constant)
dG/dt = (H - G/0.5) / ms : 1
dH/dt = -H / (3*ms) : 1
dGi/dt = (Hi - Gi/0.5) / ms : 1
dHi/dt = -Hi / ({decay_ms}*ms) : 1
"""
GRADED = """
I = current + g*opened*(-75 - v) : 1
ds/dt = (12*(1 - s)/(1 + exp(-v/2)) - 0.1*s) / ms : 1
opened : 1
current : 1 (constant)
g : 1 (constant)
"""
MODELS = {
    "hodgkin-huxley": (CLASSIC, -50, {"m": 0.0529324853, "h": 0.5961207535, "n": 0.3176769141}),
    "traub-miles": (TRAUB_MILES, -20, {"m": 0.0097324045, "h": 0.9975610872, "n": 0.0270744790}),
}
PULSED = """
I = -G*v : 1
dG/dt = (H - G/0.5) / ms : 1
dH/dt = -H / (3*ms) : 1
"""
MIXED = """
I = -G*v + Gi*(-80 - v) : 1
dG/dt = (H - G/0.5) / ms : 1
dH/dt = -H / (3*ms) : 1
dGi/dt = (Hi - Gi/0.5) / ms : 1
dHi/dt = -Hi / (7*ms) : 1
"""
BALANCED = """
I = -ge*v + gi*(-80 - v) : 1
dge/dt = -ge / (5*ms) : 1
dgi/dt = -gi / (10*ms) : 1
"""


def swept_networks(job: dict) -> tuple[b2.Network, b2.SpikeMonitor]:
    size, couplings = job["neurons"], np.array(job["couplings"])
    offsets = size * np.arange(len(couplings))[:, None]
    equations, threshold, gates = MODELS[job.get("model", "hodgkin-huxley")]

    # All the networks are one group, which is the fastest way to run them in Brian2.
    group = b2.NeuronGroup(
        size * len(couplings),
        equations + PULSED,
        method=job["method"],
        threshold=f"v >= {threshold}",
        refractory=f"v >= {threshold}",
    )
    group.set_states({"v": -65} | gates)
    synapses = b2.Synapses(group, group, "S : 1", on_pre="H_post += S")
    synapses.connect(i=(offsets + job["pre"]).ravel(), j=(offsets + job["post"]).ravel())
    synapses.S = np.repeat(couplings, len(job["pre"]))
    spikes = b2.SpikeMonitor(group, record="events" in job or job.get("record", False))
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
    return network, spikes


def dense_network(job: dict) -> tuple[b2.Network, b2.SpikeMonitor]:
    """One network of classic neurons, with hhgpu's keys."""
    keys = job["keys"]
    equations, threshold, gates = MODELS["hodgkin-huxley"]
    group = b2.NeuronGroup(
        keys["neurons"],
        equations + (MIXED if keys["inhibitory"] else PULSED),
        method=job["method"],
        threshold=f"v >= {threshold}",
        refractory=f"v >= {threshold}",
    )
    group.set_states({"v": -65} | gates)
    # One source could fire only once in a step.
    rate = keys["poisson_rate_hz"] / 100 * b2.Hz
    drive = b2.PoissonInput(group, "H", 100, rate, weight=keys["input_strength"])
    spikes = b2.SpikeMonitor(group)
    network = b2.Network(group, drive, spikes)
    pre, post = np.array(job["pre"]), np.array(job["post"])
    inhibits = pre >= keys["neurons"] - keys["inhibitory"]
    strength = keys["coupling"] * keys["inhibitory_scale"]
    for own, effect in ((~inhibits, f"H += {keys['coupling']}"), (inhibits, f"Hi += {strength}")):
        if own.any():
            synapses = b2.Synapses(group, group, on_pre=effect)
            synapses.connect(i=pre[own], j=post[own])
            network.add(synapses)
    return network, spikes


def uncoupled_cells(job: dict) -> tuple[b2.Network, b2.SpikeMonitor]:
    """From equations that the job spells out."""
    threshold = f"v >= {job['threshold']}"
    group = b2.NeuronGroup(
        len(job["currents"]),
        job["equations"],
        method=job["method"],
        threshold=threshold,
        refractory=threshold,
    )
    group.set_states(job["start"] | {"current": np.array(job["currents"])})
    return b2.Network(group, spikes := b2.SpikeMonitor(group, record=False)), spikes


def ping(job: dict) -> tuple[b2.Network, b2.SpikeMonitor]:
    """Several trials of sweeps/ping.toml, with one group for each population."""
    own, (pyramidal, interneurons) = job["ping"], job["ping"]["sizes"]
    groups = []
    for equations, size, start in (
        (TRAUB_MILES, pyramidal, "E"),
        (WANG_BUZSAKI, interneurons, "I"),
    ):
        above = f"v >= {own['thresholds'][start]}"
        text = equations + RECEPTORS.format(**own)
        groups.append(
            b2.NeuronGroup(size, text, method=job["method"], threshold=above, refractory=above)
        )
        groups[-1].set_states(
            {name: np.array(values) for name, values in own["start"][start].items()}
        )
    drive = b2.PoissonInput(groups[0], "H", 1, own["rate_hz"] * b2.Hz, weight=own["input"])
    spikes = [b2.SpikeMonitor(group) for group in groups]
    network = b2.Network(*groups, drive, *spikes)
    for source, target, pre, post, size in own["projections"]:
        effect = f"{'Hi' if source else 'H'}_post += {size}"
        network.add(synapses := b2.Synapses(groups[source], groups[target], on_pre=effect))
        synapses.connect(i=np.array(pre), j=np.array(post))
    return network, spikes


def inhibited(job: dict) -> tuple[b2.Network, b2.SpikeMonitor]:
    """Networks of Wang-Buzsaki cells on one graph. A synapse's gate lives in its source."""
    own = job["inhibited"]
    size, conductances = len(own["start"]["v"]), np.array(own["conductances"])
    group = b2.NeuronGroup(
        size * len(conductances),
        WANG_BUZSAKI + GRADED,
        method=job["method"],
        threshold=f"v >= {own['threshold']}",
        refractory=f"v >= {own['threshold']}",
    )
    group.set_states({name: np.tile(x, len(conductances)) for name, x in own["start"].items()})
    group.g = np.repeat(conductances, size)
    synapses = b2.Synapses(group, group, "opened_post = s_pre : 1 (summed)")
    offsets = size * np.arange(len(conductances))[:, None]
    synapses.connect(i=(offsets + job["pre"]).ravel(), j=(offsets + job["post"]).ravel())
    return b2.Network(group, synapses, spikes := b2.SpikeMonitor(group)), spikes


def cobahh(job: dict) -> tuple[b2.Network, b2.SpikeMonitor]:
    """With the settings of Brian2's example, but on the given graph."""
    group = b2.NeuronGroup(
        4000,
        TRAUB_MILES + BALANCED,
        method=job["method"],
        threshold="v > -20",
        refractory=3 * b2.ms,
    )
    group.v, group.ge, group.gi = "-65 + 5*randn()", "0.2 + 0.075*randn()", "1 + 0.6*randn()"
    pre, post = np.array(job["pre"]), np.array(job["post"])
    spikes = b2.SpikeMonitor(group)
    network = b2.Network(group, spikes)
    for own, effect in ((pre < 3200, "ge += 0.03"), (pre >= 3200, "gi += 0.335")):
        synapses = b2.Synapses(group, group, on_pre=effect)
        synapses.connect(i=pre[own], j=post[own])
        network.add(synapses)
    return network, spikes


def serve(folder: str) -> None:
    job = json.loads(sys.stdin.readline())
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.defaultclock.dt = job["dt_ms"] * b2.ms
    b2.seed(0)
    makers = {"couplings": swept_networks, "keys": dense_network, "equations": uncoupled_cells}
    makers |= {"ping": ping, "inhibited": inhibited}
    network, spikes = next((makers[key] for key in makers if key in job), cobahh)(job)
    network.run(job["duration_ms"] * b2.ms)
    b2.device.build(directory=folder, run=False, with_output=False)
    for _ in sys.stdin:
        b2.device.run(with_output=False)
        answer = {"wall_s": b2.device._last_run_time}
        if isinstance(spikes, list):  # by population
            answer["spikes"] = [(own.i[:].tolist(), (own.t / b2.ms).tolist()) for own in spikes]
        else:
            answer["count"] = int(spikes.num_spikes)
        if getattr(spikes, "record", False):
            answer |= {"neuron": spikes.i[:].tolist(), "time_ms": (spikes.t / b2.ms).tolist()}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        serve(scratch)
