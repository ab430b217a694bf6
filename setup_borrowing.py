"""A step of the build: compiled loops over lists borrow their items.

Cython tests the type of every item that a loop visits, and counts references to it and to the list. For a
cheap FMU that costs more than its step. The stepping loop needs neither: its lists are complete before the
run starts, and own their items until it ends. So in the copy that is compiled,

    link: Link                      link: cython.p_void
    for link in self.links:    ->   for link in <the array of pointers inside self.links>:
        link.fit()                      cython.cast(Link, link).fit()

It applies to a variable that is annotated with a class of some `.pxd` file, and is set only by loops over
attributes that are declared `list` there. Such a list must hold only that class, and must not change while a
loop is over it. Line numbers stay as they are.

The same pass turns `rarely(condition)` into the C compiler's hint.
"""

import ast
import re
from collections.abc import Iterable, Iterator

_ACCESSORS = '''
cdef extern from *:
    """
    #define ITEMS_OF(list) ((void **)((PyListObject *)(list))->ob_item)
    #define SIZE_OF(list) PyList_GET_SIZE((PyObject *)(list))
    """
    void **items_of "ITEMS_OF" (void *) noexcept
    Py_ssize_t size_of "SIZE_OF" (void *) noexcept
    bint unlikely(bint) noexcept
'''

_SCOPES = (ast.Lambda, ast.FunctionDef, ast.GeneratorExp, ast.ListComp, ast.SetComp, ast.DictComp)
Edit = tuple[ast.expr, str]  # an expression on one line, and what replaces it


class Borrower:
    """Rewrites Python sources, given the text of all `.pxd` files."""

    def __init__(self, declarations: Iterable[str]) -> None:
        text = "\n".join(declarations)
        self.classes = set(re.findall(r"^cdef class (\w+)", text, re.MULTILINE))
        attributes = re.findall(r"^ +cdef (?:public )?list ([\w, ]+)$", text, re.MULTILINE)
        self.lists = set(re.findall(r"\w+", " ".join(attributes)))

    def declare(self, declarations: str) -> str:
        return declarations + _ACCESSORS

    def rewrite(self, source: str) -> str:
        source = re.sub(r"\brarely\(", "unlikely(", source)
        tree = ast.parse(source)
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        edits = [edit for function in functions for edit in self._edits(function)]
        if not edits:
            return source
        lines = source.encode().split(b"\n")  # the tree's columns count bytes
        for node, text in sorted(edits, key=lambda edit: edit[0].col_offset, reverse=True):
            line = lines[node.lineno - 1]
            lines[node.lineno - 1] = line[: node.col_offset] + text.encode() + line[node.end_col_offset :]
        last_import = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)][-1]
        lines[last_import.lineno - 1] = b"import cython; " + lines[last_import.lineno - 1]
        return b"\n".join(lines).decode()

    def _edits(self, function: ast.FunctionDef) -> Iterator[Edit]:
        nodes = [node for statement in function.body for node in ast.walk(statement)]
        loops = [node for node in nodes if isinstance(node, ast.For) and self._is_list(node.iter)]
        borrowed = self._borrowed(nodes, loops)
        for annotation in borrowed.values():
            yield annotation, "cython.p_void"
        kinds = {name: ast.unparse(annotation) for name, annotation in borrowed.items()}

        def typed(name: str) -> str:
            return f"cython.cast({kinds[name]}, {name})" if name in kinds else name

        rewritten: set[ast.AST] = set()
        for loop in loops:
            if ast.unparse(loop.target) in kinds:
                owner, attributes = ast.unparse(loop.iter).split(".", 1)
                pointer = f"cython.cast(cython.p_void, {typed(owner)}.{attributes})"
                yield loop.iter, f"items_of({pointer})[: size_of({pointer})]"
                rewritten.update(ast.walk(loop.iter))
        for node in set(nodes) - rewritten:
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in kinds:
                yield node, typed(node.id)

    def _is_list(self, expression: ast.expr) -> bool:
        match = re.fullmatch(r"(?:\w+\.)+(\w+)", ast.unparse(expression))
        return match is not None and match[1] in self.lists

    def _borrowed(self, nodes: list[ast.AST], loops: list[ast.For]) -> dict[str, ast.expr]:
        """The variables that can borrow, with their annotations."""
        declared = [
            node
            for node in nodes
            if isinstance(node, ast.AnnAssign)
            and not node.value
            and ast.unparse(node.annotation) in self.classes
        ]
        allowed = {node.target for node in (*declared, *loops)}
        captured = {inner for node in nodes if isinstance(node, _SCOPES) for inner in ast.walk(node)}
        owning = {
            node.id
            for node in nodes
            if isinstance(node, ast.Name)
            and (node in captured or not (isinstance(node.ctx, ast.Load) or node in allowed))
        }
        annotations = {ast.unparse(node.target): node.annotation for node in declared}
        return {name: annotation for name, annotation in annotations.items() if name not in owning}
