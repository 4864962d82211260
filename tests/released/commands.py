"""The command line as data. Run as a script, it describes whichever release is on the path."""

import json
from argparse import SUPPRESS, ArgumentTypeError

from commonday.cli.arguments import parser

# A flag's range is hidden in its type, so it is told by which of these it takes.
PROBES = ["0", "1", "2", "11", "12", "100", "365", "1000", "3650", "65535", "86400", "0.5"]
PROBES += [str(n) for n in (10**9, 2**32, 10**12)] + ["-1", "eur", "JPY", "2025-01-31", "text"]


def _takes(action, text):
    try:
        (action.type or str)(text)
    except (ArgumentTypeError, ValueError):
        return False
    return True


def commands():
    [choice] = [action for action in parser()._actions if isinstance(action.choices, dict)]
    return {
        name: {
            (action.option_strings or [action.dest])[-1]: {
                "required": action.required,
                "values": action.nargs,
                "default": action.default,
                "choices": action.choices and list(action.choices),
                "takes": [text for text in PROBES if _takes(action, text)],
            }
            for action in command._actions
            if SUPPRESS not in (action.help, action.default)
        }
        for name, command in choice.choices.items()
    }


if __name__ == "__main__":
    print(json.dumps(commands()))
