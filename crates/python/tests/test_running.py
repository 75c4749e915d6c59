"""Progress, threads and Ctrl-C."""

import _thread
import gc
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest
import tvp


def test_progress_is_shown(store, capsys):
    seen = []
    result = tvp.solve(store, progress=seen.append)
    assert (seen[-1].iterations, seen[-1].objective) == (result.iterations, result.objective)
    assert capsys.readouterr().err == ""
    tvp.solve(store, progress=True)
    assert "objective 6" in capsys.readouterr().err


def test_an_exception_from_progress_ends_the_solve(endless):
    with pytest.raises(ZeroDivisionError):
        tvp.solve(endless, progress=lambda _: 1 / 0)


def test_ctrl_c_from_another_thread_gives_the_best_control_so_far(endless, request):
    # A job in the background of a shell ignores Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    # The timer can only fire during the solve if that has released the GIL.
    threading.Timer(1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        tvp.solve(endless)
    result = caught.value.result
    assert result.status == result.stopped == "interrupted"
    assert tvp.evaluate(endless, result).objective == pytest.approx(result.objective)


def test_solves_run_side_by_side(store):
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda level: tvp.solve(store, initial={"level": level}).objective, range(4))
    assert list(found) == pytest.approx([6, 3, 1, 0])


def test_a_result_that_its_own_cost_holds_is_collected():
    class Study:
        def value(self, control):
            return (control**2).sum()

    study = Study()
    problem = {"time": {"end": 1, "steps": 4}, "controls": {"u": [0, 1]}}
    study.result = tvp.solve({**problem, "cost": tvp.Cost(study.value, lambda control: 2 * control)})
    gc.collect()
    assert study.result.objective == 0
    alive = weakref.ref(study)
    del study
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("wait", ["time.sleep(0.001)", "pass"])
def test_python_may_exit_while_a_daemon_thread_is_in_a_cost(wait):
    program = f"""
import threading, time, tvp
started = threading.Event()
def value(control):
    started.set()
    while True:
        {wait}
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.1)
# It keeps the interpreter's exit going until the thread has woken up.
time.slow = Slow()
problem = dict(time=dict(end=1, steps=4), controls=dict(u=[0, 1]), cost=tvp.Cost(value, value))
threading.Thread(target=tvp.solve, args=[problem], daemon=True).start()
started.wait()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
