"""The `polyimage` command. Its modules are private: the Python interface is `polyimage`."""
