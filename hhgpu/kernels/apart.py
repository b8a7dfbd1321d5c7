"""NVRTC in a process of its own. A thread inside it would crash an interpreter that exits."""

import atexit
import pickle
import subprocess
import sys

from hhgpu.errors import SetupError
from hhgpu.kernels.compilers import Nvrtc, first_error
from hhgpu.kernels.source import Build


class NvrtcApart(Nvrtc):
    def compile(self, build: Build) -> bytes:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        try:  # in a session of its own, so that Ctrl-C reaches the run alone
            child = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except OSError as error:
            raise SetupError(f"no process could be started to compile it ({error})") from None
        atexit.register(child.kill)
        image, errors = child.communicate(pickle.dumps(build))
        atexit.unregister(child.kill)
        if child.returncode:
            raise SetupError(first_error(errors.decode(errors="replace")))
        return image


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(Nvrtc().compile(pickle.load(sys.stdin.buffer)))
    except SetupError as error:
        sys.exit(str(error))
