"""Missing code is compiled by two processes."""

import os
import time
from functools import partial
from pathlib import Path

from fcvrp.compilation import code_cache
from fcvrp.compilation.jit import entry
from fcvrp.compilation.parallel import compile_all


def sign(path):
    with Path(path).open("a") as file:
        print(os.getpid(), file=file)


def fail_elsewhere(process, path):
    sign(path)
    if os.getpid() != process:
        raise RuntimeError


def tripled(number):
    return 3 * number


def miss_and_wait_for(path):
    entry(tripled)(1)
    give_up = time.monotonic() + 120
    while not path.exists() and time.monotonic() < give_up:
        time.sleep(0.02)


def test_a_miss_hands_the_last_compiler_to_a_process_whose_failure_is_harmless(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(code_cache, "_folders", lambda: [tmp_path])
    log = tmp_path / "log"
    compile_all([partial(miss_and_wait_for, log), partial(fail_elsewhere, os.getpid(), log)], 2)
    other, own = map(int, log.read_text().split())
    assert other != own == os.getpid()


def test_without_a_miss_no_process_starts(tmp_path):
    compile_all([partial(sign, tmp_path / "log")] * 3, cores=2)
    assert set((tmp_path / "log").read_text().split()) == {str(os.getpid())}
