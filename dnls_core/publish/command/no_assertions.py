"""An IPython extension that skips a notebook's assertions, for a run with too few samples."""

import ast
from typing import Any


class _SkipAssertions(ast.NodeTransformer):
    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        return ast.copy_location(ast.Pass(), node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        return node  # it may be part of a study, whose code must stay as it was stored


def load_ipython_extension(shell: Any) -> None:
    shell.ast_transformers.append(_SkipAssertions())
