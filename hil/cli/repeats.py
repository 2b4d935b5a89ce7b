"""Refusing an option that is given twice with different values. The parser would keep the last, and say nothing."""

from typing import Any

from typer.core import TyperCommand, TyperOption

from hil.errors import Refused


class CommandWithoutRepeats(TyperCommand):
    """A command in which only an option that takes a list may have several values."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = [each for each in self.params if isinstance(each, TyperOption) and not each.multiple]
        parser = self.make_parser(ctx)
        for option in options:  # declared again, to gather every value
            if option.is_flag:
                for flags in filter(None, (option.opts, option.secondary_opts)):
                    parser.add_option(option, flags, option.name, action="append_const", const=flags[0])
            else:
                parser.add_option(option, option.opts, option.name, action="append")
        given, _, _ = parser.parse_args(list(args))
        for option in options:
            if len(values := dict.fromkeys(given.get(str(option.name), ()))) > 1:
                raise Refused(f"{option.opts[0]}: is given as {' and as '.join(values)}. Give only one.")
        return super().parse_args(ctx, args)
