"""Compile a function on lanes for this processor, through llvmlite's public interface.

That takes a fraction of a second, so nothing is kept on disk.
"""

import ctypes
import os
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np

from hpcnav.lanes.assembly import FUNCTION, assembly
from hpcnav.lanes.memory import Memory
from hpcnav.lanes.symbols import Kind, Symbol, listing
from hpcnav.lanes.trees import leaves, map_leaves

# A vector fills several registers, so that independent instructions hide each other's latency.
# Long code has enough of those without that, and compiles sooner.
_REGISTERS_UP_TO = {4: 3000, 2: 8000}  # symbols
# By default LLVM puts each register's chain of instructions in one row, to spare registers, and the
# processor then waits. This keeps them interleaved. An option that LLVM lacks ends the process.
_INTERLEAVED, _KNOWN_LLVM = "-misched-prera-direction=topdown", range(20, 23)


class Program:
    """`function(arguments)`, for trees of arguments like the example.

    Its arrays are seen as `Memory`, and numpy's integers as whole symbols. Any other
    leaf is compiled in. A call frees the GIL.
    """

    def __init__(self, function: Callable[[Any], Any], example: Any) -> None:
        slots = count()

        def argument(leaf: Any) -> Any:
            if isinstance(leaf, np.ndarray):
                address = Symbol("argument", Kind.ADDRESS, next(slots))
                strides = (Symbol("argument", Kind.WHOLE, next(slots)) for _ in leaf.shape[1:])
                return Memory(address, tuple(strides))
            if isinstance(leaf, np.integer):
                return Symbol("argument", Kind.WHOLE, next(slots))
            return leaf

        with listing() as symbols, np.errstate(all="ignore"):
            self.returned = function(map_leaves(argument, example))
        fitting = [number for number, most in _REGISTERS_UP_TO.items() if len(symbols) <= most]
        self.width = _processor().register_lanes * max(fitting, default=1)
        self._engine = _compile(assembly(symbols, self.width))  # owns the machine code
        address = self._engine.get_function_address(FUNCTION)
        self._run = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)

    def __call__(self, arguments: Any) -> None:
        slots: list[int] = []
        for leaf in leaves(arguments):
            if isinstance(leaf, np.ndarray):
                slots += [
                    leaf.ctypes.data,
                    *(stride // leaf.itemsize for stride in leaf.strides[:-1]),
                ]
            elif isinstance(leaf, np.integer):
                slots.append(int(leaf))
        self._run((ctypes.c_int64 * len(slots))(*slots))


class _Processor(NamedTuple):
    name: str
    features: str
    register_lanes: int


@cache
def _processor() -> _Processor:
    """This one, unless HPCNAV_CPU names a level of x86-64, such as x86-64-v3 for AVX2 alone."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if llvm.llvm_version_info[0] in _KNOWN_LLVM:
        llvm.set_option("", _INTERLEAVED)
    levels = {"x86-64-v2": 2, "x86-64-v3": 4}
    if (level := os.environ.get("HPCNAV_CPU")) in levels:
        return _Processor(level, "", levels[level])
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot list them on every system
        return _Processor(llvm.get_host_cpu_name(), "", 2)
    lanes = 8 if features.get("avx512f") else 4 if features.get("avx") else 2
    return _Processor(llvm.get_host_cpu_name(), features.flatten(), lanes)


def _compile(text: str) -> Any:
    name, features, _ = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu=name, features=features, opt=2, jit=True)
    context = llvm.create_context()  # the global one would keep every constant for good
    module = llvm.parse_assembly(text, context)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
