"""BenchExec's tool-info module for Espalier. docs/sv-comp.md says how to use it."""

from __future__ import annotations

from benchexec import result
from benchexec.tools.template import BaseTool2, UnsupportedFeatureException

VERDICTS = {
    "true": result.RESULT_TRUE_PROP,
    "false(unreach-call)": result.RESULT_FALSE_REACH,
    "unknown": result.RESULT_UNKNOWN,
}
DATA_MODELS = ("ILP32", "LP64")
REFUSED = 2

# Espalier stops at this share of a limit, so that it can answer before BenchExec kills it.
SHARE = 0.9
# Without a limit of BenchExec's, Espalier's own 60 seconds would apply unasked.
NO_TIME_LIMIT = "inf"


class Tool(BaseTool2):  # type: ignore[misc]
    """Espalier, a verifier for multithreaded C under weak memory models."""

    def name(self) -> str:
        return "Espalier"

    def executable(self, tool_locator: BaseTool2.ToolLocator) -> str:
        return str(tool_locator.find_executable("espalier"))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="espalier"))

    def cmdline(
        self,
        executable: str,
        options: list[str],
        task: BaseTool2.Task,
        rlimits: BaseTool2.ResourceLimits,
    ) -> list[str]:
        if not task.property_file:
            raise UnsupportedFeatureException("Espalier needs a property file")
        data_model = (task.options or {}).get("data_model")
        if data_model and data_model not in DATA_MODELS:
            raise UnsupportedFeatureException(f"unknown data model {data_model}")
        limits = [limit for limit in (rlimits.cputime, rlimits.walltime) if limit]
        derived = {
            "--property": task.property_file,
            "--data-model": data_model,
            "--timeout": f"{min(limits) * SHARE:g}" if limits else NO_TIME_LIMIT,
            "--memory": rlimits.memory and f"{rlimits.memory * SHARE / 2**20:.0f}M",
        }
        given = {option.partition("=")[0] for option in options}
        flags = [
            f"{flag}={value}" for flag, value in derived.items() if value and flag not in given
        ]
        return [executable, "svcomp", *flags, task.single_input_file, *options]

    def determine_result(self, run: BaseTool2.Run) -> str:
        if run.exit_code.value == REFUSED:
            return f"{result.RESULT_ERROR} (input refused)"
        last_line = run.output[-1] if run.output else ""
        return str(VERDICTS.get(last_line, result.RESULT_ERROR))
