"""A command that refuses an option given twice, where click would keep the last without a word."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from hpcnav.errors import InputError


class OptionsOnce(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                raise InputError(f"{option.opts[0]} is given {count} times: keep one")
        return super().parse_args(ctx, args)
