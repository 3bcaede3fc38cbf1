"""What carries out each command."""

from argparse import Namespace
from collections.abc import Callable

from akstudio.cli import file_commands, run_commands
from akstudio.cli.exit_codes import Exit

HANDLERS: dict[str, Callable[[Namespace], Exit]] = {
    "run": run_commands.run,
    "design": run_commands.design,
    "resume": run_commands.resume,
    "check": run_commands.check,
    "verify": run_commands.verify,
    "import": run_commands.import_,
    "show": file_commands.show,
    "next": file_commands.next_,
    "variables": file_commands.variables,
    "export": file_commands.export,
    "report": file_commands.report,
    "examples": file_commands.examples,
}
