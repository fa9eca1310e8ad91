"""Prints the public names of the cvmp package on the path, one a line, with each function's parameters."""
import dataclasses
import inspect

import cvmp

for name in cvmp.__all__:
    member = getattr(cvmp, name)
    print(name)
    if inspect.isfunction(member):
        for index, parameter in enumerate(inspect.signature(member).parameters.values()):
            position = f" at {index}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
            print(f"{name}({parameter.name}{position})")
    elif dataclasses.is_dataclass(member):
        fields = [field.name for field in dataclasses.fields(member)]
        print(*(f"{name}.{field}" for field in fields if not field.startswith("_")), sep="\n")
    elif member in (cvmp.Result, cvmp.GroupResult):
        print(*(f"{name}.{method}" for method in dir(member) if not method.startswith("_")), sep="\n")
