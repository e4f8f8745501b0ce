"""Ctrl-C. How soon it is heard is measured in bench/."""

import pytest

SCRIPT = """
import faulthandler, signal, threading, numpy as np, oneshot_fast as osf, scipy.special
signal.signal(signal.SIGINT, signal.default_int_handler)
design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=20)
rng, slow = np.random.default_rng(0), dict(dist="gamma", duds=True, search="exhaustive")
wild = rng.integers(0, 21, (100_000, 9))
{set_up}
before = osf.fit(design.with_failed(wild[0]), 1, search="exhaustive").params
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
faulthandler.dump_traceback_later(60, exit=True)
try:
    while True:
        {call}
except KeyboardInterrupt:
    after = osf.fit(design.with_failed(wild[0]), 1, search="exhaustive").params
    print("stopped", (after == before).all(), threading.active_count() <= 2)
"""
GROUPS = """
data = osf.Data(time=np.tile(design.time, len(wild)), stress=np.tile(design.stress, len(wild)),
                tested=20, failed=wild.ravel())"""
OWN = """
def chances(a, b):
    survival = np.exp(-a * np.exp(b * design.stress) * design.time)
    return np.column_stack([1 - survival, survival])
own, counts = osf.custom.Model(chances, [0.004, 0.05]), np.stack([wild, 20 - wild], axis=-1)"""
HUGE = """
data = osf.Data(stress=rng.random((200_000, 30)), time=rng.random(200_000), tested=1,
                failed=rng.integers(0, 2, 200_000))"""


@pytest.mark.parametrize(
    ("set_up", "call"),
    [
        ("", "osf.study(design, [0.004, 0.05], betas=1, replicates=10**12, seed=0)"),
        ("", "osf.study(design, [0.004, 0.05, 2, 0.1], betas=0, replicates=10**9, seed=0, "
             "contamination=0.05, **slow)"),
        ("", "osf.fit_batch(design, wild, 1, search='exhaustive', threads=1)"),
        ("", "osf.fit_batch(design, wild, [0.5, 1], threads=1, **slow)"),
        ("", "osf.fit_batch(design, wild, [0.5, 1], threads=3, **slow)"),
        (GROUPS, "osf.fit_groups(data, np.arange(wild.size) // 9, [0.5, 1], threads=2, **slow)"),
        ("", "osf.sensitivity.Neyer(0, 1, 1).simulate(0, 1, 10_000, 1000, seed=0)"),
        (OWN, "own.fit_batch(counts, 1, starts=10_000, threads=1)"),
        (OWN, "own.study([0.004, 0.05], 20, betas=1, replicates=10**12, seed=0, starts=1000)"),
        (HUGE, "osf.fit(data, 1, shape_stress=True, **slow)"),
    ],
)  # fmt: skip
def test_a_call_of_minutes_or_days_stops(python, set_up, call):
    assert python("-c", SCRIPT.format(set_up=set_up, call=call)) == "stopped True True\n"


def test_a_wait_for_a_task_that_never_ends_hears_a_signal_to_another_thread(python):
    script = """
import faulthandler, signal, threading
from concurrent.futures import Executor, Future
import oneshot_fast as osf

class Stalled(Executor):
    def submit(self, function, *arguments):
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        return Future()

signal.signal(signal.SIGINT, signal.default_int_handler)
faulthandler.dump_traceback_later(60, exit=True)
design = osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=20)
try:
    osf.study(design, [0.004, 0.05], betas=1, replicates=10, seed=0, executor=Stalled())
except KeyboardInterrupt:
    print("stopped")
"""
    assert python("-c", script) == "stopped\n"


def test_python_never_runs_with_subnormal_numbers_flushed(python):
    """Nearly all of this batch's time is in single precision, where the kernels flush them."""
    script = """
import signal, threading, numpy as np, oneshot_fast as osf
rng, small, seen = np.random.default_rng(0), 1e-300, []
design = osf.Design(stress=rng.random((400, 3)), time=1 + rng.random(400), tested=5)
wild = rng.integers(0, 6, (3000, 400))

def stop(number, frame):
    seen.append(small * 1e-10)
    raise KeyboardInterrupt

signal.signal(signal.SIGINT, stop)
for attempt in range(6):
    try:
        threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()
        while True:
            osf.fit_batch(design, wild, 1, dist="weibull", search="exhaustive", threads=1)
    except KeyboardInterrupt:
        seen.append(small * 1e-10)
print(len(seen), sum(repr(x) == "1e-310" for x in seen))
"""
    assert python("-c", script) == "12 12\n"


def test_a_handler_may_fit_in_the_middle_of_a_fit(python):
    script = """
import signal, threading, numpy as np, oneshot_fast as osf
data = osf.datasets.electro_explosive()
wild, model = np.random.default_rng(0).integers(0, 11, (200, 9)), dict(dist="gamma", duds=True)
expected, inside = osf.fit_batch(data, wild, 1, **model).params, []

def signal_soon():
    threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()

def handle(number, frame):
    if frame.f_code.co_name == "fit_piece":
        inside.append(osf.fit_batch(data, wild[:2], 1, **model).params)
    if len(inside) < 3:
        signal_soon()

signal.signal(signal.SIGINT, handle)
signal_soon()
while len(inside) < 3:
    found = osf.fit_batch(data, np.tile(wild, (3, 1)), 1, threads=1, **model).params
    np.testing.assert_array_equal(found[-200:], expected)
np.testing.assert_array_equal(inside, [expected[:2]] * 3)
"""
    python("-c", script)
