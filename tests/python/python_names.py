"""Prints the public names of the cvmp package on the path, one a line, with each function's parameters."""
import dataclasses
import inspect

import cvmp

for name in cvmp.__all__:
    member = getattr(cvmp, name)
    print(name)
    if inspect.isfunction(member):
        for place, parameter in enumerate(inspect.signature(member).parameters.values()):
            position = f" at {place}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
            print(f"{name}({parameter.name}{position})")
    elif dataclasses.is_dataclass(member):
        print(*(f"{name}.{field.name}" for field in dataclasses.fields(member)), sep="\n")
    elif member is cvmp.Result:
        print(*(f"{name}.{method}" for method in dir(member) if not method.startswith("_")), sep="\n")
