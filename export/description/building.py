"""How an importer can build the FMU from its sources."""

from ..interface import Interface
from .common import add, document

SOURCE_FILE = "all.c"


def whole_source(interface: Interface) -> str:
    """The one file to compile, which includes the others."""
    version = f"FMI{interface.fmi}"
    return (
        "/* Compile this file alone, as C11, with the FMI headers on the include path.\n"
        f" * For a shared library, with no prefix on its names, define {version}_OVERRIDE_FUNCTION_PREFIX.\n"
        " */\n"
        f"#ifndef {version}_OVERRIDE_FUNCTION_PREFIX\n"
        f"#define {version}_FUNCTION_PREFIX {interface.identifier}_\n"
        "#endif\n"
        "#define WETEND_ONE_UNIT\n"
        f'#include "fmi{interface.fmi}.c"\n'
        '#include "model.c"\n'
    )


def build_description(interface: Interface) -> bytes:
    root = add(None, "fmiBuildDescription", fmiVersion=f"{interface.fmi}.0")
    configuration = add(root, "BuildConfiguration", modelIdentifier=interface.identifier)
    add(add(configuration, "SourceFileSet", language="C11"), "SourceFile", name=SOURCE_FILE)
    return document(root)
