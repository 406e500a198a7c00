"""Compilers for the exported C. Outside CI, a test is skipped if its compiler is missing."""

import os
import shutil
import subprocess

import pytest

WARNINGS = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wdouble-promotion"]
SANITISERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
AVR = ["-mmcu=atmega328p", "-Os"]
M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-Os"]


def build(compiler, *arguments, folder):
    """It must have nothing to say."""
    if not shutil.which(compiler) and "CI" not in os.environ:
        pytest.skip(f"needs {compiler}")
    done = subprocess.run([compiler, *arguments], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr


def output_of(program, *arguments):
    """It must succeed."""
    options = {"ASAN_OPTIONS": "detect_leaks=0"}  # it needs ptrace, and nothing is allocated
    done = subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, env=options, timeout=120
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
