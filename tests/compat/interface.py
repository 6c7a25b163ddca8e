"""The Python interface and the command line, as a list of facts that later versions must keep.

It runs under every version. `python interface.py` prints the facts, one to a line.
"""

import dataclasses
import inspect

import click

import batchstat
from batchstat.cli import main


def facts():
    exported = (_of_export(name, getattr(batchstat, name)) for name in batchstat.__all__)
    return sorted({fact for group in (*exported, _of_command("batchstat", main)) for fact in group})


def _of_export(name, value):
    if not inspect.isclass(value):
        yield from _of_function(name, value)
        return
    for base in value.__mro__:
        if base.__module__ == "builtins" or base.__name__ in batchstat.__all__:
            yield f"{name} is a subclass of {base.__name__}"
    fields = []
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value)]
        options = value.__dataclass_params__
        yield f"{name} is a dataclass with frozen={options.frozen} and eq={options.eq}"
        yield from (f"{name} has the field {field}" for field in fields)
        yield from _of_function(name, value)
    for member in dir(value):
        is_public = not member.startswith("_") or member == "_repr_html_"
        if is_public and member not in fields and not hasattr(Exception, member):
            attribute = getattr(value, member)
            if inspect.isfunction(attribute):
                yield from _of_function(f"{name}.{member}", attribute)
            else:
                yield f"{name} has the attribute {member}"


def _of_function(name, function):
    required = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"{name}() takes {parameter.name} in place {place}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{name}() takes {parameter.name} by name"
        if parameter.default is parameter.empty:
            required.append(parameter.name)
        else:
            yield f"{name}() has the default {parameter.name}={parameter.default!r}"
    yield f"{name}() requires {required}"


def _of_command(name, command):
    context = click.Context(command, **command.context_settings)
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    options = [p for p in command.get_params(context) if isinstance(p, click.Option)]
    required = sorted(max(option.opts, key=len) for option in options if option.required)
    yield f"{name} requires the options {required}"
    yield from _of_arguments(name, arguments)
    for option in options:
        for flag in option.opts:
            yield f"{name} {flag} takes {0 if option.is_flag else option.nargs} values"
            if isinstance(option.default, str | int | float) and not option.is_flag:
                yield f"{name} {flag} has the default {option.default!r}"
    if isinstance(command, click.Group):
        for word in command.list_commands(context):
            yield from _of_command(f"{name} {word}", command.get_command(context, word))


def _of_arguments(name, arguments):
    """Which numbers of arguments will do. Up to three are told apart."""
    least = sum(max(argument.nargs, 1) for argument in arguments if argument.required)
    most = sum(3 if argument.nargs < 0 else argument.nargs for argument in arguments)
    for count in range(least, min(most, 3) + 1):
        yield f"{name} takes {count} arguments"


if __name__ == "__main__":
    print(*facts(), sep="\n")
