"""Kernels of this environment's Python: one for a notebook, or one on each core for many notebooks."""

import asyncio
import logging
import os
import subprocess
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

_ENVIRONMENT = {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
# A short run is mostly imports, whose objects the garbage collector would search again and again.
SHORT_RUN = ["--InteractiveShellApp.exec_lines=import gc; gc.set_threshold(200_000)"]
_NO_HISTORY = "--HistoryManager.hist_file=:memory:"


class OwnKernel(AsyncKernelManager):
    """Starts this environment's Python, whatever kernels the user has."""

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        await super().start_kernel(**options, env=os.environ | _ENVIRONMENT, stderr=subprocess.DEVNULL)


def execute_all(notebooks: Mapping[int, Any], folder: Path, done: Callable[[int, str], None]) -> None:
    """Execute the notebooks in place. As each ends, `done` gets its key, and why it failed or else ""."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    waiting = iter(notebooks.items())

    async def work() -> None:
        async with asyncio.TaskGroup() as group:
            for _ in range(min(cores, len(notebooks))):
                group.create_task(_serve(waiting, folder, done))

    if _loop_is_running():  # as in a notebook; a thread has room for only one
        with ThreadPoolExecutor(1) as pool:
            pool.submit(asyncio.run, work()).result()
    else:
        asyncio.run(work())


def _loop_is_running() -> bool:
    try:
        return asyncio.get_running_loop().is_running()
    except RuntimeError:
        return False


async def _serve(waiting: Iterator[tuple[int, Any]], folder: Path, done: Callable[[int, str], None]) -> None:
    """Take notebooks until none is left. They share a kernel, and so its imports, unless one kills it."""
    quiet = logging.Logger(__name__, logging.CRITICAL)
    manager, client, task = OwnKernel(log=quiet), None, asyncio.current_task()
    try:
        for key, notebook in waiting:
            try:
                if client is None:
                    await manager.start_kernel(cwd=str(folder), extra_arguments=[*SHORT_RUN, _NO_HISTORY])
                    client = NotebookClient(notebook, km=manager, log=quiet)
                    await client.async_start_new_kernel_client()
                failure = await _execute(client, notebook)
            except RuntimeError as error:
                if task and task.cancelling():  # nbclient takes an interrupt for the kernel's death
                    raise asyncio.CancelledError from None
                failure = f"the kernel stopped before the last cell: {error}"
                await _stop(manager, client)
                manager, client = OwnKernel(log=quiet), None
            done(key, failure)
    finally:
        await _stop(manager, client)


async def _execute(client: Any, notebook: Any) -> str:
    client.nb = notebook
    client.reset_execution_trackers()
    await client.kc.execute_interactive("get_ipython().reset(new_session=False)", silent=True, timeout=60)
    for k, cell in enumerate(notebook.cells):
        try:
            await client.async_execute_cell(cell, k, execution_count=client.code_cells_executed + 1)
        except CellExecutionError as error:
            return error.evalue if error.ename == "ModelError" else f"{error.ename}: {error.evalue}"
    return ""


async def _stop(manager: OwnKernel, client: Any) -> None:
    if client and client.kc:
        client.kc.stop_channels()
    if manager.has_kernel:
        await manager.shutdown_kernel(now=True)
