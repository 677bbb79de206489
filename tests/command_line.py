"""Two ways to run `geo-skyrad` that give the same exit status and the same text."""

import contextvars
import io
import logging
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest.mock import patch

from geo_skyrad.cli import main


def in_own_process(arguments, **options):
    command = [sys.executable, "-m", "geo_skyrad", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", **options)


def in_this_process(arguments, cwd):
    """Without pytest's warning filters and log handlers. What `main` sets up is undone afterwards."""
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    with (
        chdir(cwd),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        warnings.catch_warnings(action="default", category=UserWarning),
        patch.object(logging.root, "handlers", []),
        patch.object(sys, "argv", ["geo-skyrad", *arguments]),
    ):
        try:
            contextvars.copy_context().run(main)
        except SystemExit as end:
            status = end.code or 0
    return subprocess.CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())
