"""The `gridcast` command."""
