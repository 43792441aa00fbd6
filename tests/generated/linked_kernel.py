"""Makes a campaign's compiles cheap: the kernel is compiled once for each width, and only linked with each model."""

import subprocess

from worker_client.engine.toolchain import Compiler

_MODEL_STARTS, _KERNEL_STARTS = '#include "model.h"\n', '#include "kernel.c"\n'
# What the model gives the kernel: the type, the name, the parameters after the state, and those as arguments.
_SEAM = (
    ("int", "successors", ", sink_t *sink", ", sink"),
    ("uint32_t", "check", "", ""),
    ("bool", "terminated", "", ""),
    ("uint32_t", "atom", ", uint32_t atom", ", atom"),
)


def link_the_kernel(monkeypatch, folder):
    """For DVE and Promela models with no observer."""
    objects, compile_whole = {}, Compiler.compile

    def compile_model(compiler, unit, flags, *rest, **named):
        if _KERNEL_STARTS not in unit or "bytecode.h" in unit:
            return compile_whole(compiler, unit, flags, *rest, **named)
        model, _, extensions = unit.partition(_KERNEL_STARTS)
        kernel = model.partition(_MODEL_STARTS)[0] + _kernel_side() + extensions
        if kernel not in objects:
            objects[kernel] = str(folder / f"kernel{len(objects)}.o")
            command = [*compiler.words, *flags, "-c", "-x", "c", "-", "-o", objects[kernel]]
            subprocess.run(command, input=kernel, text=True, check=True)
        return compile_whole(compiler, model + _model_side(), [*flags, objects[kernel]], *rest, **named)

    monkeypatch.setattr(Compiler, "compile", compile_model)


def _model_side():
    return "".join(_forwarding("linked", "model", *function) for function in _SEAM)


def _kernel_side():
    declared = "".join(f"{kind} linked_{name}(void *, const state_t *{more});\n" for kind, name, more, _ in _SEAM)
    defined = "".join("INLINE " + _forwarding("model", "linked", *function) for function in _SEAM)
    return f"{_MODEL_STARTS}#define MODEL_ATOMS\n{declared}{defined}{_KERNEL_STARTS}"


def _forwarding(own, other, kind, name, parameters, arguments):
    heading = f"{kind} {own}_{name}(void *tables, const state_t *state{parameters})"
    return f"{heading} {{ return {other}_{name}(tables, state{arguments}); }}\n"
