"""What is special to HiGHS as an engine: its threads, its callbacks, and its absence."""

import _thread
import json
import queue
import signal
import subprocess
import sys
import threading
import time

import highspy
import pytest
import tvp


@pytest.fixture
def small(root):
    return root / "benches/suite/plants/two-units.toml"


@pytest.fixture
def hard(root):
    """HiGHS soon gets it, and needs many seconds to close its gap."""
    return root / "benches/suite/plants/cascade-7.toml"


def searching():
    return [thread for thread in threading.enumerate() if thread.name == "tvp-highs"]


def test_the_command_has_it(command, small):
    code, result = command("solve", small, "--engine", "highs")
    assert (code, result["engine"], result["objective"]) == (0, "highs", pytest.approx(54.28))


def test_it_keeps_out_of_the_way_of_the_users_own_highs(small):
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 3)
    own.addVariable(0, 1, obj=1)
    highspy.Highs.resetGlobalScheduler(True)
    assert own.run() == highspy.HighsStatus.kOk
    assert tvp.solve(small, engine="highs").optimal
    assert own.run() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)


def test_without_highspy_the_error_says_how_to_get_it(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(tvp.InputError, match="pip install highspy"):
        tvp.solve(small, engine="highs")
    assert tvp.solve(small).engine == "embedded"


def test_its_progress_is_shown_and_ctrl_c_ends_it(hard, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    bounds = set()

    def interrupt_once_highs_has_raised_the_bound(progress):
        if searching() and len(bounds) < 2:
            bounds.add(progress.lower_bound)
            if len(bounds) == 2:
                _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt) as caught:
        tvp.solve(hard, engine="highs", progress=interrupt_once_highs_has_raised_the_bound)
    result = caught.value.result
    assert (result.stopped, result.feasible) == ("interrupted", True)
    assert result.lower_bound >= max(bounds - {None}) - 1e-9
    give_up = time.monotonic() + 60
    while searching() and time.monotonic() < give_up:
        time.sleep(0.05)
    assert not searching()


@pytest.mark.filterwarnings("ignore::tvp.ResultWarning")
def test_the_time_limit_reaches_into_it(root, monkeypatch):
    limit, endings = 4, queue.Queue()

    class Late(highspy.Highs):
        def run(self):
            if self.getNumRow() == 0:
                return super().run()
            time.sleep(limit + 0.5)
            status = super().run()
            endings.put(self.getModelStatus())
            return status

    monkeypatch.setattr(highspy, "Highs", Late)
    result = tvp.solve(root / "benches/suite/plants/batteries-50.toml", engine="highs", time_limit=limit)
    assert result.stopped == "time-limit"
    assert endings.get(timeout=60) == highspy.HighsModelStatus.kInterrupt


def run_with_a_stalled_highs(seconds, program):
    """HiGHS stalls for that long in its first search, and the interpreter's exit takes two seconds."""
    opening = f"""
import signal, sys, threading, time, highspy, tvp
stalled = threading.Event()
def stall(event):
    if not stalled.is_set():
        stalled.set()
        time.sleep({seconds})
class Stalling(highspy.Highs):
    def run(self):
        self.cbMipInterrupt.subscribe(stall)
        return super().run()
highspy.Highs = Stalling
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(2)
time.slow = Slow()
"""
    arguments = [sys.executable, "-c", opening + program]
    return subprocess.run(arguments, capture_output=True, text=True, check=False, timeout=120)


def test_python_may_exit_while_it_runs(hard):
    program = f"""
threading.Thread(target=tvp.solve, args=[{str(hard)!r}], kwargs=dict(engine="highs"), daemon=True).start()
stalled.wait()
"""
    done = run_with_a_stalled_highs(3, program)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_command_ends_without_waiting_for_it(hard):
    program = f"""
threading.Thread(target=lambda: stalled.wait() and signal.raise_signal(signal.SIGINT)).start()
sys.argv[1:] = ["solve", {str(hard)!r}, "--engine", "highs", "--json"]
from tvp.__main__ import main
sys.exit(main())
"""
    done = run_with_a_stalled_highs(1000, program)
    assert (done.returncode, json.loads(done.stdout)["stopped"]) == (0, "interrupted")
