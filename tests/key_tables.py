"""Every key that a table of keys has, and other values that it could be given."""

from msgspec import inspect


def _bare(info):
    """The type without its metadata, and without the None that it may also be."""
    if isinstance(info, inspect.Metadata):
        return _bare(info.type)
    if isinstance(info, inspect.UnionType):
        return _bare(info.types[-1] if isinstance(info.types[0], inspect.BoolType) else info.types[0])
    return info


def leaves(table_type, prefix=""):
    """Each key's type and default, by its dotted name. A list of tables stands as its first."""
    return _leaves(inspect.type_info(table_type), prefix)


def _leaves(info, prefix):
    found = {}
    for field in info.fields:
        kind = _bare(field.type)
        name = prefix + field.name
        if isinstance(kind, inspect.VarTupleType) and isinstance(_bare(kind.item_type), inspect.StructType):
            kind = _bare(kind.item_type)
            name += ".0"
        if isinstance(kind, inspect.StructType):
            found |= _leaves(kind, f"{name}.")
        else:
            found[name] = kind, None if field.default is inspect.NODEFAULT else field.default
    return found


def value_in(table, key, default=None):
    for step in key.split("."):
        try:
            table = table[int(step) if isinstance(table, list) else step]
        except (KeyError, IndexError):
            return default
    return table


def other_values(kind, present):
    """Values that the type allows, the mildest first."""
    if isinstance(kind, inspect.BoolType):
        return [not present]
    if isinstance(kind, inspect.LiteralType):
        return [value for value in kind.values if value != present]
    if isinstance(kind, inspect.StrType):
        return ["other"]
    if isinstance(kind, inspect.DictType):
        return [(present or {}) | {"other": 1}]
    if isinstance(kind, inspect.TupleType | inspect.VarTupleType):
        return [_scaled(present or [1.0])]
    low = next((bound for bound in (kind.ge, kind.gt) if bound is not None), -1e9)
    high = next((bound for bound in (kind.le, kind.lt) if bound is not None), 1e9)
    tried = [present * 0.5, present * 2, present * 0.01, present * 100] if present else [0.01, 0.5, 3, 1e-4, 1000]
    tried = [min(max(value, low), high) for value in [*tried, 0]]
    tried = [round(value) if isinstance(kind, inspect.IntType) else value for value in tried]
    return [value for value in dict.fromkeys(tried) if value != present and value not in (kind.gt, kind.lt)]


def _scaled(value):
    return [_scaled(item) for item in value] if isinstance(value, list | tuple) else 1.25 * value or 0.1
