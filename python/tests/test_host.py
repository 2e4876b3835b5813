"""The solver as a guest in a Python process: errors, signals, threads and other processes."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rachford

# Unpolished DR that never meets its tolerance.
ENDLESS = {"polish": False, "tolerance": 1e-300, "max_iterations": 10**12, "gamma": 1 - 1e-9}


def cart(distance=1, force=50):
    return rachford.Problem(
        tf=1, A=[[0, 1], [0, 0]], B=[0, 1], x0=0, xf=[distance, 0], lower=-force, upper=force
    )


def python(script):
    return [sys.executable, "-c", "import rachford\n" + script]


def test_an_exception_in_a_callable_keeps_its_traceback():
    def wind(t):
        return [0, {}["gust"] if t > 0.9 else 0]

    problem = rachford.Problem(tf=1, A=[[0, 1], [0, 0]], B=[0, 1], c=wind, x0=0, xf=0)
    for call in (rachford.solve, lambda p: rachford.threshold(lambda _: p, 0, 1)):
        with pytest.raises(KeyError, match="gust") as raised:
            call(problem)
        assert traceback.extract_tb(raised.tb)[-1].name == "wind"


@pytest.mark.parametrize(
    "call",
    [
        f"solve(problem, **{ENDLESS})",
        "solve_many(problem, xf=[[1, 0]] * 10**6)",
        "study(problem, [10**8], gamma=0.999999, max_iterations=10**12)",
    ],
)
def test_ctrl_c_stops_it_and_leaves_it_usable(call):
    script = f"""
import os, signal, threading
problem = rachford.Problem(tf=1, A=[[0, 1], [0, 0]], B=[0, 1], x0=0, xf=[1, 0], lower=-5, upper=5)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    rachford.{call}
except KeyboardInterrupt:
    print(rachford.solve(problem).status)
"""
    assert subprocess.check_output(python(script), text=True, timeout=300) == "optimal\n"


def test_other_threads_run_meanwhile():
    """The solve ends only when another thread has it stopped."""

    def stop(*_):
        raise InterruptedError

    problem, main = cart(force=4.0001), threading.get_ident()

    def interrupt():
        while sys._current_frames()[main].f_code.co_name != "solve":
            pass
        threading.Event().wait(0.2)
        signal.pthread_kill(main, signal.SIGUSR1)

    earlier = signal.signal(signal.SIGUSR1, stop)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(InterruptedError):
        rachford.solve(problem, deadline=200, **ENDLESS)
    signal.signal(signal.SIGUSR1, earlier)


def test_other_threads_run_while_a_file_is_verified(tmp_path):
    rachford.solve(cart()).save(tmp_path / "run.h5")
    turns, done = [], threading.Event()

    def count():
        while not done.wait(1e-4):
            turns.append(None)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # So the lock changes hands only where it is given up.
    threading.Thread(target=count).start()
    try:
        turns.clear()
        assert any(rachford.verify(str(tmp_path / "run.h5")).passed and turns for _ in range(200))
    finally:
        done.set()
        sys.setswitchinterval(interval)


def test_threads_save_and_verify_side_by_side(tmp_path):
    def passes(k):
        rachford.solve(cart(k / 10)).save(tmp_path / f"{k}.h5")
        return rachford.verify(tmp_path / f"{k}.h5").passed

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(passes, range(1, 41)))


@pytest.mark.parametrize(
    "call",
    [
        f"solve(cart(), **{ENDLESS})",
        "solve(cart(), method='newton').solution",
        "solve(cart(c=lambda t: time.sleep(0.001) or 0))",
        "threshold(lambda value: time.sleep(0.01) or cart(value), 1, 9)",
        "verify('run.h5')",
    ],
)
def test_the_interpreter_may_end_while_a_daemon_thread_works(call, tmp_path):
    script = f"""
import sys, threading, time
def cart(force=5, **more):
    plant = dict(tf=1, A=[[0, 1], [0, 0]], B=[0, 1])
    return rachford.Problem(**plant, x0=0, xf=[1, 0], lower=-force, upper=force, **more)
def work():
    while True:
        rachford.{call}
class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)
rachford.solve(cart()).save("run.h5")
threading.Thread(target=work, daemon=True).start()
time.sleep(0.3)
sys.modules["slow"] = SlowToGo()
"""
    done = subprocess.run(python(script), cwd=tmp_path, capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("spare", [60, 180, 300, 900])
def test_a_limit_on_memory_ends_in_an_answer_or_an_error(spare):
    """`spare` megabytes beyond what NumPy and h5py have taken."""
    script = f"""
import os, resource
os.environ.pop("OPENBLAS_NUM_THREADS", None)
limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + ({spare} << 20)
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    A = [[-1 / (1 + abs(i - j)) for i in range(40)] for j in range(40)]
    print(rachford.solve(rachford.Problem(tf=1, A=A, B="identity", x0=0, xf=1), grid=100).status)
except (ImportError, MemoryError, RuntimeError):
    print("no room")
"""
    said = subprocess.check_output(python(script), text=True, timeout=300)
    assert said == "optimal\n" or (said == "no room\n" and spare < 900)


def test_threads_solve_side_by_side():
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda k: rachford.solve(cart(k / 10)), range(1, 41)))
    assert [answer.objective for answer in answers] == pytest.approx(0.06 * np.arange(1, 41) ** 2)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_problems_and_answers_travel_between_processes(start, verified):
    assert rachford.solve(cart()).status == "optimal"
    varying = rachford.Problem(tf=1, A=0, B=np.exp, x0=0, xf=1)
    with multiprocessing.get_context(start).Pool(2) as pool:
        answers = pool.map(rachford.solve, [cart(1), cart(2), varying])
    assert [answer.objective for answer in answers] == pytest.approx([6, 24, 1 / np.expm1(2)])
    assert answers[1].at(0).u == pytest.approx([12])
    assert verified(answers[2])["status"] == "optimal"


def test_neither_importing_nor_solving_starts_mpi_or_handles_a_signal():
    script = """
import ctypes, re
def handled():
    return re.findall(r"Sig(?:Ign|Cgt).*", open("/proc/self/status").read())
import threading; threading.Thread(target=int).start()  # glibc has two signals of its own.
before = handled()
import rachford
rachford.solve(rachford.Problem(tf=1, A=0, B=1, x0=0, xf=1))
assert handled() == before
for path in set(re.findall(r"/\\S*/libmpi\\.so\\S*", open("/proc/self/maps").read())):
    started = ctypes.c_int(1)
    ctypes.CDLL(path).MPI_Initialized(ctypes.byref(started))
    assert started.value == 0
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=300).returncode == 0
