"""Runs compilers and other programs for the tests that use the product from outside."""
import os
import subprocess

EXAMPLE_ANSWER = "P(phase is active): 1.00 in the corner, 0.00 in the middle\n"
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]


def call(*command, cwd=None, env=None, **variables):
    """Requires success, and returns all that was printed. Keywords add to the environment."""
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True, timeout=600,
                          env={**(os.environ if env is None else env), **{k: str(v) for k, v in variables.items()}})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
